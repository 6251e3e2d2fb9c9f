"""ICC profiles, and CMYK turned into RGB."""

from functools import cache

import numpy as np

from .pixels import Pixels, full_scale, is_colour, quantised


def colour_space(profile: bytes | None) -> bytes:
    return profile[16:20] if profile else b""


def describes(profile: bytes | None, image: Pixels) -> bool:
    """False for a profile of another colour space, which makes viewers refuse the file or show wrong colours."""
    return colour_space(profile) not in (b"CMYK", b"GRAY" if is_colour(image) else b"RGB ")


@cache
def srgb_profile() -> bytes:
    import imagecodecs

    return imagecodecs.cms_profile("srgb")


def profile_after_cmyk(profile: bytes | None) -> bytes | None:
    """The profile that describes what `rgb_from_cmyk` returns."""
    return srgb_profile() if colour_space(profile) == b"CMYK" else profile


def rgb_from_cmyk(inks: Pixels, profile: bytes | None) -> Pixels:
    """sRGB of the same dtype, through the press's profile if there is one."""
    white = full_scale(inks)
    if colour_space(profile) == b"CMYK" and profile:
        import imagecodecs

        deep = quantised(inks, white, np.uint16)
        rgb = imagecodecs.cms_transform(deep, profile, srgb_profile(), colorspace="cmyk", outcolorspace="rgb")
        light = rgb.astype(np.float32) / 65535
    else:
        paper = 1 - inks.astype(np.float32) / white
        light = paper[..., :3] * paper[..., 3:]
    return light.astype(inks.dtype) if inks.dtype.kind == "f" else quantised(light, 1, inks.dtype.type)
