"""ICC profiles, and other colour spaces turned into sRGB."""

from functools import cache

import imagecodecs
import numpy as np

from .pixels import Pixels, as_colour, full_scale, is_colour, quantised, without_alpha

DAMAGED_PROFILE = "the damaged colour profile"


def colour_space(profile: bytes | None) -> bytes:
    return profile[16:20] if profile else b""


def describes(profile: bytes | None, image: Pixels) -> bool:
    """False for a profile of another colour space, which makes viewers refuse the file or show wrong colours."""
    return colour_space(profile) not in (b"CMYK", b"GRAY" if is_colour(image) else b"RGB ")


@cache
def srgb_profile() -> bytes:
    return imagecodecs.cms_profile("srgb")


def is_press_profile(profile: bytes) -> bool:
    """Whether inks can be converted with it, which they cannot if it is damaged."""
    try:
        _converted(np.zeros((1, 1, 4), np.uint16), profile, "cmyk")
    except (RuntimeError, ValueError):
        return False
    return True


def profile_after_cmyk(profile: bytes | None) -> tuple[bytes | None, tuple[str, ...]]:
    """The profile that describes what `rgb_from_cmyk` returns, and the name of what is lost."""
    if not profile or colour_space(profile) != b"CMYK":
        return profile, ()
    return (srgb_profile(), ()) if is_press_profile(profile) else (None, (DAMAGED_PROFILE,))


def rgb_from_cmyk(inks: Pixels, profile: bytes | None) -> Pixels:
    """sRGB of the same dtype, through the press's profile if there is one."""
    if colour_space(profile) == b"CMYK" and profile and is_press_profile(profile):
        return _like(_converted(quantised(inks, full_scale(inks), np.uint16), profile, "cmyk"), inks)
    paper = 1 - inks.astype(np.float32) / full_scale(inks)
    return _like(paper[..., :3] * paper[..., 3:], inks)


def rgb_from_lab(lab: Pixels, like: Pixels) -> Pixels:
    """sRGB in the dtype of `like`, from float32 L* of 0 to 100, a* and b*."""
    return _like(_converted(lab, imagecodecs.cms_profile("lab4"), "lab"), like)


def to_srgb(image: Pixels, profile: bytes) -> Pixels:
    """The image as its profile shows it, with the same shape and dtype."""
    grey = colour_space(profile) == b"GRAY"
    colours = np.atleast_3d(without_alpha(image))
    deep = quantised(colours[..., 0] if grey else as_colour(colours), full_scale(image), np.uint16)
    rgb = _converted(np.ascontiguousarray(deep), profile, "gray" if grey else "rgb")
    result = np.atleast_3d(image).copy()
    result[..., : colours.shape[2]] = _like(rgb[..., : colours.shape[2]], image)
    return result.reshape(image.shape)


def _converted(values: Pixels, profile: bytes, space: str) -> Pixels:
    """To sRGB, with white at 1."""
    srgb = srgb_profile()
    rgb = imagecodecs.cms_transform(values, profile, srgb, colorspace=space, outcolorspace="rgb", outdtype=np.uint16)
    return rgb.astype(np.float32) / 65535


def _like(unit: Pixels, image: Pixels) -> Pixels:
    return unit.astype(image.dtype) if image.dtype.kind == "f" else quantised(unit, 1, image.dtype.type)
