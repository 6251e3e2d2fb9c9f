"""The many ways in which TIFF stores a picture, brought to grey or RGB with or without alpha."""

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, TIFF, TiffPage

from ..colour import rgb_from_cmyk
from ..disk import Unusable
from ..pixels import Pixels, full_scale, quantised

COLOUR_SAMPLES: dict[int, int] = {
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.YCBCR: 3,
    PHOTOMETRIC.SEPARATED: 4,
}


def check_layout(page: TiffPage) -> None:
    colours = COLOUR_SAMPLES.get(page.photometric)
    # The JPEG decoder turns YCbCr into RGB. No other does.
    if colours is None or (page.photometric == PHOTOMETRIC.YCBCR and page.compression != COMPRESSION.JPEG):
        name = getattr(page.photometric, "name", page.photometric)
        raise Unusable(f"TIFF in the colour space {name} is not supported; save it as RGB")
    if not colours <= page.samplesperpixel <= colours + 1:
        raise Unusable(f"it has {page.samplesperpixel} channels; save it as grey or RGB, with at most an alpha channel")
    if page.dtype is None or page.dtype.kind not in "buif":
        raise Unusable("its samples are not real numbers of a usual size; save it as 8-bit, 16-bit or float")
    if page.compression not in TIFF.DECOMPRESSORS:
        name = getattr(page.compression, "name", page.compression)
        raise Unusable(f"the TIFF compression {name} is not supported; save it with LZW, ZIP or none")


def pixels_of(page: TiffPage) -> Pixels:
    planes = page.asarray().reshape(page.shaped)  # (planes, depth, rows, columns, interleaved samples)
    stored = np.moveaxis(planes[:, 0], 0, -1).reshape(page.imagelength, page.imagewidth, -1)
    count = COLOUR_SAMPLES[page.photometric]
    samples = _at_usual_depth(stored, page.bitspersample)
    colour, alpha = samples[..., :count], samples[..., count:]
    if alpha.size and page.extrasamples[:1] == (EXTRASAMPLE.ASSOCALPHA,):
        colour = _unmultiplied(colour, alpha)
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


def _at_usual_depth(samples: Pixels, bits: int) -> Pixels:
    if samples.dtype.kind in "bu" and bits <= 16:
        return samples if bits in (8, 16) else quantised(samples, 2**bits - 1, np.uint8 if bits < 8 else np.uint16)
    # Signed and wide integers are measurements. They keep their values, in a float that holds them.
    return samples.astype(np.result_type(samples.dtype, np.float32), copy=False)


def _unmultiplied(colour: Pixels, alpha: Pixels) -> Pixels:
    straight: Pixels = colour / np.where(alpha > 0, alpha, 1).astype(np.float32)
    return straight if colour.dtype.kind == "f" else quantised(straight, 1, colour.dtype.type)
