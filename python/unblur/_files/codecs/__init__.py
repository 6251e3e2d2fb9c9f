"""One module for each format, with `open_photo(stream) -> Source` and `encode(stream, image, metadata, quality)`.

`open_photo` refuses what it can from the header. `encode` gets an image and metadata already fitted to the format, and
a quality from 1 to 100, or None for lossless.

The libraries that know all metadata, Exiv2 and ExifTool, are under the GPL or need Perl. So the codecs find the blocks
of metadata in their containers themselves, and pass them on as nearly untouched as they can.
"""
