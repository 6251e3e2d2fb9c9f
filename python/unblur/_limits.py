"""The largest inputs accepted. Anything larger is refused before memory is allocated for it."""

MAX_PIXELS = 250_000_000
MAX_KERNEL = 511
MAX_GRID = 65

# Of one file, unpacked. Real ones stay far below: a phone's XMP that holds a second photo has up to 20 MB.
MAX_METADATA_BYTES = 64 * 2**20
MAX_METADATA_PARTS = 250_000
MAX_NESTING = 100
