"""An image and the options that say what its values mean, checked and put in the form that the engine takes."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._checks import flag, number
from ._custom import compiled_address, one_number_each
from ._kernel import real_array
from ._limits import MAX_PIXELS
from ._noise import CustomLoss, Huber, Noise, Poisson

_DTYPES = (np.uint8, np.uint16, np.float32, np.float64)
# What white is in 10, 12, 14 and 16 bits.
_SENSOR_WHITES = (1023, 4095, 16383, 65535)
# Beyond this multiple of white, squares of values lose all the detail of the rest in float32.
_BRIGHTEST = 1e6
# A pixel's noise counts as no less than the median over the first, and no more than it times the second.
_NOISE_SPAN = (100, 1e4)
# Noise turns from rising to falling at two pixels in three. A channel that does at this share is no transparency.
_TURNING_SHARE = 0.2


@dataclass(frozen=True)
class Input:
    pixels: NDArray[Any]
    dtype: np.dtype[Any]
    """The image's. Signed and wide integers are floats in `pixels`."""
    mask: NDArray[np.bool_] | None
    white_level: float
    saturation: bool
    gamma: float | str | None
    noise: float | None
    """Of a noise for each pixel, the median."""
    poisson: tuple[float, float] | None = None
    huber: bool = False
    loss: Callable[[Any, Any], Any] | int | None = None
    weights: NDArray[np.float32] | None = None
    """The factor on each pixel's squared residual, laid out as the mask is."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.pixels.shape[0], self.pixels.shape[1]

    @property
    def channels(self) -> int:
        """Without alpha."""
        return 3 if self.pixels.shape[2] >= 3 else 1


def checked_image(image: Any) -> NDArray[Any]:
    array = real_array(image, "image")
    if array.dtype.type not in _DTYPES and array.dtype.kind not in "iu":
        raise TypeError(f"image must be integers, float32 or float64, not {array.dtype}; convert it with astype")
    if array.ndim not in (2, 3):
        hint = "; reshape a stack to (planes, rows, columns), and give channel_axis=0" if array.ndim > 3 else ""
        raise ValueError(
            f"image must have the shape (rows, columns) or (rows, columns, channels), not {array.shape}{hint}"
        )
    if array.size == 0:
        raise ValueError(f"image is empty: its shape is {array.shape}")
    if array.ndim == 3 and array.shape[2] > 4:
        raise ValueError(
            f"image has the shape {array.shape}, which would mean {array.shape[2]} channels; up to 4 "
            "channels must come last, and for more, or for planes that come first, give channel_axis"
        )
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
    seen: NDArray[np.bool_] = _per_pixel(array, "mask", pixels, channels).view(np.uint8) != 0
    if not seen.any(axis=(0, 1)).all():
        raise ValueError("mask is False everywhere, so no pixel is left; it must be True where pixels are good")
    return seen


def _guess_white(dtype: np.dtype[Any], highest: float) -> float:
    """The dtype's own white, or the least usual one that the data fits under."""
    if dtype == np.uint8:
        return 255
    if dtype.kind != "f" and highest == np.iinfo(dtype).max:
        return highest
    if dtype == np.uint16:
        return next(white for white in _SENSOR_WHITES if highest <= white)
    # Noise and ringing carry floats somewhat above their white.
    return next((white for white in (1, 255, *_SENSOR_WHITES) if highest <= 2 * white), highest)


def checked_input(
    array: NDArray[Any],
    *,
    noise: Noise = None,
    mask: ArrayLike | None = None,
    white_level: float | None = None,
    saturation: bool = True,
    gamma: float | str | None = None,
) -> Input:
    """`array` comes from `checked_image`."""
    dtype = array.dtype.newbyteorder("=")
    taken = dtype if dtype.type in _DTYPES else np.result_type(dtype, np.float32)
    pixels = np.require(array if array.ndim == 3 else array[..., None], taken, "A")
    channels = 3 if pixels.shape[2] >= 3 else 1
    seen = _checked_mask(mask, pixels, channels)
    colour, where = pixels[..., :channels], True if seen is None else seen
    lowest, highest = (float(extreme(colour, where=where, initial=0)) for extreme in (np.min, np.max))
    if not (np.isfinite(lowest) and np.isfinite(highest)):
        raise ValueError("image holds NaN or infinite values; pass mask=np.isfinite(image) to have them filled in")

    saturation = flag(saturation, "saturation")
    if white_level is None:
        white = _guess_white(dtype, max(highest, -lowest))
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
        dtype=dtype,
        mask=seen,
        white_level=white,
        saturation=saturation,
        gamma=gamma if isinstance(gamma, str) else exponent,
        **_noise_fields(noise, pixels, channels, seen),
    )


def _noise_fields(noise: Any, pixels: NDArray[Any], channels: int, seen: NDArray[np.bool_] | None) -> dict[str, Any]:
    if isinstance(noise, Poisson):
        return {"noise": None, "poisson": (noise.peak, noise.read_noise)}
    if isinstance(noise, Huber):
        return {"noise": float(noise.sigma), "huber": True}
    if isinstance(noise, CustomLoss):
        checked = one_number_each(noise.loss, "the loss of a CustomLoss", "pixel")
        return {"noise": None, "loss": compiled_address(noise.loss, "loss") or checked}
    if not (isinstance(noise, list | tuple) or getattr(noise, "shape", None)):
        return {"noise": None if noise is None else number(noise, "noise, a fraction of white,", 0, 1)}
    levels = _per_pixel(real_array(noise, "noise"), "noise", pixels, channels).astype(np.float64)
    levels, counts = np.broadcast_arrays(levels, True if seen is None else seen)
    if not (levels > 0).all(where=counts):
        raise ValueError("noise, a fraction of white, must be above 0 at each pixel that is not masked")
    if not (usual := float(np.median(levels[counts]))) <= 1:
        raise ValueError(f"noise must be a fraction of white, but its median is {usual:g}")
    ratios = np.where(counts, levels, usual).clip(usual / _NOISE_SPAN[0], usual * _NOISE_SPAN[1]) / usual
    return {"noise": usual, "weights": (ratios**-2).astype(np.float32)}


def _per_pixel(array: NDArray[Any], name: str, pixels: NDArray[Any], channels: int) -> NDArray[Any]:
    """As (rows, columns, 1 or channels), without alpha."""
    if array.shape not in (pixels.shape[:2], (*pixels.shape[:2], 1), pixels.shape):
        raise ValueError(f"{name} has the shape {array.shape}, but the image is {pixels.shape[0]}×{pixels.shape[1]}")
    return array.reshape(*pixels.shape[:2], -1)[..., :channels]


def in_dtype(values: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
    """The engine's pixels as the image had them."""
    if values.dtype.kind == "f" and dtype.kind != "f":
        limits = np.iinfo(dtype)
        highest = limits.max if dtype.itemsize < 8 else np.nextafter(float(limits.max), 0)
        values = np.rint(values).clip(limits.min, highest)
    return values.astype(dtype, copy=False)


def checked_start(image: ArrayLike, photo: Input, name: str = "initial_image") -> NDArray[np.float32]:
    """An image on the photo's scale, with white at 1 and the photo's channels."""
    values = _per_pixel(real_array(image, name), name, photo.pixels, photo.channels)
    values = np.broadcast_to(values / np.float64(photo.white_level), (*photo.shape, photo.channels))
    if not (np.abs(values) <= _BRIGHTEST).all():
        raise ValueError(f"{name} must be finite, and on the image's scale")
    return values.astype(np.float32)


def checked_background(background: ArrayLike, photo: Input) -> NDArray[np.float32]:
    """One level, or one for each channel or pixel, as `checked_start` gives an image."""
    levels = real_array(background, "background")
    if levels.dtype == np.bool_:
        raise TypeError("background must be a level in the image's own values, None to find it, or False for none")
    if levels.ndim == 1 and levels.size != photo.channels:
        raise ValueError(f"background has {levels.size} levels, but the image's channels number {photo.channels}")
    if levels.ndim < 2:
        levels = np.broadcast_to(np.resize(levels, photo.pixels.shape[2]), photo.pixels.shape)
    planes = checked_start(levels, photo, "background")
    seen = np.broadcast_to(True if photo.mask is None else photo.mask, planes.shape)
    for channel in range(photo.channels):
        part = np.s_[:: max(len(planes) // 256, 1), :, channel]
        above = photo.pixels[part][seen[part]] / photo.white_level - planes[part][seen[part]]
        # Noise puts half of the pixels below a true background, but not three quarters by as much as neighbours differ.
        if above.size > 1 and np.quantile(above, 0.75) < -np.abs(np.diff(above)).mean() - 1e-6:
            raise ValueError(
                f"background lies {-np.median(above) * photo.white_level:.4g} above most of the image, so light does "
                "fall below it; give it in the image's own values, and mask any blank margin"
            )
    return planes


def is_noisy(channel: NDArray[Any]) -> bool:
    """Transparency and selections are flat or smooth nearly everywhere. A measured channel is noisy."""
    if channel.shape[1] < 16:
        return False
    rows = channel[:: max(len(channel) // 64, 1)].astype(np.float64)
    with np.errstate(invalid="ignore", over="ignore"):
        slopes = np.sign(np.diff(rows))
    return bool(np.mean(slopes[:, 1:] * slopes[:, :-1] < 0) > _TURNING_SHARE)


def warn_of_false_alpha(array: NDArray[Any]) -> None:
    if array.shape[2:] in ((2,), (4,)) and is_noisy(array[..., -1]):
        message = (
            f"channel {array.shape[2]} of {array.shape[2]} is taken for alpha and left as it is, but does not look "
            "like transparency; if it is a measurement, pass alpha=False"
        )
        warnings.warn(message, stacklevel=6)
