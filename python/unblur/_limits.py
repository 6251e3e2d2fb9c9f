"""The largest inputs accepted. Anything larger is refused before memory is allocated for it."""

MAX_PIXELS = 250_000_000
MAX_KERNEL = 511
MAX_GRID = 65
