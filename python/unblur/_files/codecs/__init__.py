"""One module for each format, with `open_photo(stream) -> Source` and `encode(stream, image, metadata)`.

`open_photo` refuses what it can from the header. `encode` gets an image already fitted to the format.
"""
