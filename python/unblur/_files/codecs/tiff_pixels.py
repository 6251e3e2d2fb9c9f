"""The many ways in which TIFF stores a picture, brought to grey or RGB with or without alpha."""

import logging
import math
import struct

import imagecodecs
import numpy as np
from PIL.ExifTags import Base
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, PLANARCONFIG, TIFF, TiffPage

from ... import _memory
from .. import threads
from ..colour import rgb_from_cmyk, rgb_from_lab
from ..disk import Unusable
from ..pixels import ENDS_EARLY, Pixels, check_size, full_scale, rescaled, unmultiplied

LAB = (PHOTOMETRIC.CIELAB, PHOTOMETRIC.ICCLAB)
MOST_SAMPLES = 64
LARGEST_TILE = 2**26  # in samples
COLOUR_SAMPLES: dict[int, int] = {
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.YCBCR: 3,
    PHOTOMETRIC.SEPARATED: 4,
    **dict.fromkeys(LAB, 3),
}


def check_layout(page: TiffPage) -> None:
    check_size(page.imagelength, page.imagewidth, page.samplesperpixel)
    colours = COLOUR_SAMPLES.get(page.photometric)
    if colours is None:
        name = getattr(page.photometric, "name", page.photometric)
        raise Unusable(f"TIFF in the colour space {name} is not supported; save it as RGB")
    if not colours <= page.samplesperpixel <= MOST_SAMPLES:
        raise Unusable(f"it has {page.samplesperpixel} channels; save it as grey or RGB, with at most an alpha channel")
    if _needs_libtiff(page) and (page.bitspersample, page.samplesperpixel) != (8, 3):
        raise Unusable("TIFF in YCbCr is supported only with three channels of 8 bits; save it as RGB")
    if page.dtype is None or page.dtype.kind not in "buif":
        raise Unusable("its samples are not real numbers of a usual size; save it as 8-bit, 16-bit or float")
    if page.compression not in TIFF.DECOMPRESSORS:
        name = getattr(page.compression, "name", page.compression)
        raise Unusable(f"the TIFF compression {name} is not supported; save it with LZW, ZIP or none")


def check_segments(page: TiffPage) -> None:
    """tifffile would fill the strips or tiles that are not listed with zeros. An empty one that is listed is GDAL's."""
    offsets, lengths = page.dataoffsets, page.databytecounts
    if min(len(offsets), len(lengths)) < math.prod(page.chunked):
        raise Unusable(ENDS_EARLY)
    if max(map(sum, zip(offsets, lengths, strict=False))) > page.parent.filehandle.size:
        raise Unusable(ENDS_EARLY)
    if page.compression == COMPRESSION.NONE and not _needs_libtiff(page) and all(lengths):
        depth = page.bitspersample if isinstance(page.bitspersample, int) else min(page.bitspersample)
        if 8 * sum(lengths) < page.size * depth:
            raise Unusable(ENDS_EARLY)
    if page.is_tiled and math.prod(page.chunks) > max(4 * page.size, LARGEST_TILE):
        raise Unusable("the file is damaged (its tiles are far larger than the picture)")


def extra_samples(page: TiffPage) -> tuple[list[int], list[int]]:
    """The place of alpha, if a sample is marked as that, and the places of the spare ones."""
    count = COLOUR_SAMPLES[page.photometric]
    marks = zip(range(count, page.samplesperpixel), page.extrasamples, strict=False)
    alpha = [index for index, mark in marks if mark in (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)][:1]
    return alpha, [index for index in range(count, page.samplesperpixel) if index not in alpha]


def channels_of(page: TiffPage) -> int:
    grey = page.photometric in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)
    return (1 if grey else 3) + len(extra_samples(page)[0])


def spare_of(page: TiffPage) -> Pixels | None:
    spare = extra_samples(page)[1]
    return _at_usual_depth(stored_samples(page)[..., spare], page.bitspersample) if spare else None


def pixels_of(page: TiffPage) -> Pixels:
    if _needs_libtiff(page):
        return _from_ycbcr(page)
    stored = stored_samples(page)
    count, places = COLOUR_SAMPLES[page.photometric], extra_samples(page)[0]
    samples = _at_usual_depth(stored, page.bitspersample)
    colour, alpha = samples[..., :count], samples[..., places]
    if page.photometric in LAB:
        colour = rgb_from_lab(_lab(colour, signed=page.photometric == PHOTOMETRIC.CIELAB), colour)
    elif places and page.extrasamples[places[0] - count] == EXTRASAMPLE.ASSOCALPHA:
        colour = unmultiplied(colour, alpha)
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        colour = colour.dtype.type(full_scale(colour)) - colour
    elif page.photometric == PHOTOMETRIC.SEPARATED:
        colour = rgb_from_cmyk(colour, page.iccprofile)
    elif page.photometric == PHOTOMETRIC.PALETTE:
        palette = np.asarray(page.colormap).T
        if samples.dtype == np.uint8:
            palette = (palette >> 8 if palette.max() > 255 else palette).astype(np.uint8)
        colour = palette[stored[..., 0].astype(np.uint16)]
    image = np.concatenate([colour, alpha], axis=2) if alpha.size else colour
    return image[..., 0] if image.shape[2] == 1 else image


def stored_samples(page: TiffPage) -> Pixels:
    def refuse_padding(record: logging.LogRecord) -> bool:
        """Newer versions of tifffile fill a strip that unpacks too short with zeros, and only log that."""
        if record.getMessage().startswith(f"{page!r} truncated"):
            raise Unusable(ENDS_EARLY)
        return True

    _memory.check_decodable((page.imagelength, page.imagewidth, page.samplesperpixel), np.dtype(page.dtype).itemsize)
    logging.getLogger("tifffile").addFilter(refuse_padding)
    try:
        planes = page.asarray(maxworkers=threads.allowed()).reshape(page.shaped)
    finally:
        logging.getLogger("tifffile").removeFilter(refuse_padding)
    # The axes are planes, depth, rows, columns and interleaved samples.
    return np.moveaxis(planes[:, 0], 0, -1).reshape(page.imagelength, page.imagewidth, -1)


def _needs_libtiff(page: TiffPage) -> bool:
    """tifffile turns YCbCr into RGB only where a JPEG decoder does that for it."""
    as_jpeg = page.compression == COMPRESSION.JPEG and page.planarconfig == PLANARCONFIG.CONTIG
    return page.photometric == PHOTOMETRIC.YCBCR and not as_jpeg


def _from_ycbcr(page: TiffPage) -> Pixels:
    """libtiff gets a copy that starts at this page and says it is upright, because it would turn it only halfway."""
    file = page.parent
    file.filehandle.seek(0)
    data = bytearray(file.filehandle.read())
    struct.pack_into(file.tiff.offsetformat, data, file.tiff.offsetsize, page.offset)
    if tag := page.tags.get(Base.Orientation):
        struct.pack_into(file.byteorder + "H", data, tag.valueoffset, 1)
    return imagecodecs.tiff_decode(data, index=0, asrgb=True)[..., :3]


def _lab(samples: Pixels, *, signed: bool) -> Pixels:
    lab = samples.astype(np.float32, order="C")
    if samples.dtype.kind == "u":
        lab[..., 0] *= 100 / full_scale(samples)
        opponents = samples[..., 1:].astype(f"i{samples.itemsize}") if signed else lab[..., 1:]
        lab[..., 1:] = opponents / 256 ** (samples.itemsize - 1) - (0 if signed else 128)
    return lab


def _at_usual_depth(samples: Pixels, bits: int) -> Pixels:
    if samples.dtype.kind in "bu" and bits <= 16:
        return rescaled(samples, 2**bits - 1)
    # Signed and wide integers are measurements. They keep their values, in a float that holds them.
    return samples.astype(np.result_type(samples.dtype, np.float32), copy=False)
