"""An image and the options that say what its values mean, checked and put in the form that the engine takes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._checks import flag, number
from ._kernel import real_array
from ._limits import MAX_PIXELS
from ._noise import Poisson

_DTYPES = (np.uint8, np.uint16, np.float32, np.float64)
# What white is in 10, 12, 14 and 16 bits.
_SENSOR_WHITES = (1023, 4095, 16383, 65535)
# Beyond this multiple of white, squares of values lose all the detail of the rest in float32.
_BRIGHTEST = 1e6


@dataclass(frozen=True)
class Input:
    pixels: NDArray[Any]
    mask: NDArray[np.bool_] | None
    white_level: float
    saturation: bool
    gamma: float | str | None
    noise: float | None
    poisson: tuple[float, float] | None

    @property
    def shape(self) -> tuple[int, int]:
        return self.pixels.shape[0], self.pixels.shape[1]

    @property
    def channels(self) -> int:
        """Without alpha."""
        return 3 if self.pixels.shape[2] >= 3 else 1


def checked_image(image: ArrayLike) -> NDArray[Any]:
    array = real_array(image, "image")
    if array.dtype.type not in _DTYPES:
        raise TypeError(f"image must be uint8, uint16, float32 or float64, not {array.dtype}; convert it with astype")
    if array.ndim not in (2, 3):
        raise ValueError(f"image must have the shape (rows, columns) or (rows, columns, channels), not {array.shape}")
    if array.size == 0:
        raise ValueError(f"image is empty: its shape is {array.shape}")
    if array.ndim == 3 and array.shape[2] > 4:
        hint = "; channels must come last, so use np.moveaxis(image, 0, -1)" if array.shape[0] <= 4 else ""
        raise ValueError(f"image has the shape {array.shape}, which means {array.shape[2]} channels, not 1 to 4{hint}")
    if array.shape[0] * array.shape[1] > MAX_PIXELS:
        rows, columns = array.shape[:2]
        raise ValueError(f"image is {rows}×{columns} pixels; the limit is {MAX_PIXELS // 10**6} megapixels")
    return array


def _checked_mask(mask: ArrayLike | None, pixels: NDArray[Any], channels: int) -> NDArray[np.bool_] | None:
    if mask is None:
        return None
    array = real_array(mask, "mask")
    if array.dtype != np.bool_:
        raise TypeError(f"mask must hold booleans, False where a pixel is missing, not {array.dtype}")
    if array.shape not in (pixels.shape[:2], (*pixels.shape[:2], 1), pixels.shape):
        raise ValueError(f"mask has the shape {array.shape}, but the image is {pixels.shape[0]}×{pixels.shape[1]}")
    seen: NDArray[np.bool_] = array.reshape(*pixels.shape[:2], -1)[..., :channels].view(np.uint8) != 0
    if not seen.any(axis=(0, 1)).all():
        raise ValueError("mask is False everywhere, so no pixel is left; it must be True where pixels are good")
    return seen


def _guess_white(dtype: np.dtype[Any], highest: float) -> float:
    """The dtype's own white, or the least usual one that the data fits under."""
    if dtype == np.uint8:
        return 255
    if dtype == np.uint16:
        return next(white for white in _SENSOR_WHITES if highest <= white)
    # Noise and ringing carry floats somewhat above their white.
    return next((white for white in (1, 255, *_SENSOR_WHITES) if highest <= 2 * white), highest)


def checked_input(
    array: NDArray[Any],
    *,
    noise: float | Poisson | None = None,
    mask: ArrayLike | None = None,
    white_level: float | None = None,
    saturation: bool = True,
    gamma: float | str | None = None,
) -> Input:
    """`array` comes from `checked_image`."""
    pixels = np.require(array if array.ndim == 3 else array[..., None], array.dtype.newbyteorder("="), "A")
    channels = 3 if pixels.shape[2] >= 3 else 1
    seen = _checked_mask(mask, pixels, channels)
    colour, where = pixels[..., :channels], True if seen is None else seen
    lowest, highest = (float(extreme(colour, where=where, initial=0)) for extreme in (np.min, np.max))
    if not (np.isfinite(lowest) and np.isfinite(highest)):
        raise ValueError("image holds NaN or infinite values; pass mask=np.isfinite(image) to have them filled in")

    saturation = flag(saturation, "saturation")
    if white_level is None:
        white = _guess_white(pixels.dtype, max(highest, -lowest))
        saturation = saturation and highest <= white * (1 + 1e-6)  # data that passes its white was not clipped there
    else:
        white = number(white_level, "white_level", 1e-300, 1e300)
    if isinstance(gamma, str) and gamma not in ("auto", "srgb"):
        raise ValueError(f'gamma must be None, "auto", "srgb" or a number, not {gamma!r}')
    exponent = None if gamma is None or isinstance(gamma, str) else number(gamma, "gamma", 0.2, 5)
    if max(highest, -lowest) / white > _BRIGHTEST ** (1 / max(2.4 if gamma == "srgb" else exponent or 1, 1)):
        raise ValueError(
            f"white_level is {white:g}, far below the image's values, which reach {max(highest, -lowest):g}"
        )

    return Input(
        pixels=pixels,
        mask=seen,
        white_level=white,
        saturation=saturation,
        gamma=gamma if isinstance(gamma, str) else exponent,
        noise=None
        if noise is None or isinstance(noise, Poisson)
        else number(noise, "noise, a fraction of white,", 0, 1),
        poisson=(noise.peak, noise.read_noise) if isinstance(noise, Poisson) else None,
    )
