"""Makes the weights in `rust/weights/`. See `docs/training.md`."""
