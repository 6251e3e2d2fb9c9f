"""From the light on a sensor to stored values."""

from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from .chance import Floats, Random, between, happens
from .overlays import Overlay

CODES = np.linspace(0, 1, 512, dtype=np.float32)
FINE = np.linspace(0, 1, 8192)
LUMA = np.array([0.299, 0.587, 0.114], np.float32)


def _smoothed(image: Floats, sigma: float) -> Floats:
    return cv2.GaussianBlur(image, (0, 0), sigma) if sigma else image


def _looked_up(table: Floats, values: Floats) -> Floats:
    """`table` holds a function's values at `FINE`."""
    return table.astype(np.float32).take((values * (len(FINE) - 1) + 0.5).astype(np.int32), mode="clip")


def _resized(image: Floats, shape: tuple[int, ...]) -> Floats:
    if image.shape[:2] == shape[:2]:
        return image
    return cv2.resize(image, shape[1::-1], interpolation=cv2.INTER_AREA if shape[0] < len(image) else cv2.INTER_CUBIC)


def _compressed(values: Floats, quality: int, subsampled: bool) -> Floats:
    sampling = cv2.IMWRITE_JPEG_SAMPLING_FACTOR_420 if subsampled else cv2.IMWRITE_JPEG_SAMPLING_FACTOR_444
    options = [cv2.IMWRITE_JPEG_QUALITY, quality, cv2.IMWRITE_JPEG_SAMPLING_FACTOR, sampling]
    stream = cv2.imencode(".jpg", np.rint(values[..., ::-1].clip(0, 1) * 255).astype(np.uint8), options)[1]
    return cv2.imdecode(stream, cv2.IMREAD_COLOR)[..., ::-1].astype(np.float32) / 255


def _tone_curve(random: Random) -> Floats:
    """The light behind each of `CODES`: a power with a toe, bent by contrast and by a shoulder."""
    toe, power = (0.055, 2.4) if happens(random, 0.6) else (random.uniform(0.01, 0.1), random.uniform(1.9, 2.6))
    contrast = 0 if happens(random, 0.25) else random.uniform(0, 0.11)
    plain = np.interp(CODES, CODES - contrast * np.sin(2 * np.pi * CODES), CODES)
    light = ((plain + toe) / (1 + toe)) ** power
    light = (light - light[0]) / (1 - light[0])
    shoulder = random.uniform(0, 0.6) * happens(random, 0.3)
    return (light * (1 - shoulder) / (1 - shoulder * light)).astype(np.float32)


@dataclass(frozen=True)
class Camera:
    """A step whose setting is zero, empty or false is left out. With few left, it is a laboratory's simulation."""

    curve: Floats | None
    grey: bool
    photons: float = 0
    white_noise: float = 0
    balance: tuple[float, float, float] = (1, 1, 1)
    mosaic: int = 0
    saturation: float = 0
    local_contrast: tuple[float, int] = (0, 31)
    """How much shadows are lifted, and the width of the surroundings that decide it."""
    chroma_smoothing: float = 0
    noise_reduction: float = 0
    sharpening: tuple[float, float] = (0, 1)
    enlargement: float = 0
    grain: tuple[float, float] = (0, 1)
    """The strength of a film's grain in the mid-tones, and its size."""
    qualities: tuple[int, ...] = ()
    subsampled: bool = True
    levels: int = 255
    reduction: float = 1
    """The file has this many pixels along each one of the picture that is made from it."""

    @staticmethod
    def laboratory(random: Random) -> "Camera":
        noise = between(random, 0.003, 0.015) if happens(random, 0.75) else between(random, 0.0005, 0.06)
        return Camera(
            curve=_tone_curve(random) if happens(random, 0.12) else None,
            grey=happens(random, 0.35),
            white_noise=noise * happens(random, 0.9),
            qualities=(int(random.integers(75, 99)),) * happens(random, 0.12),
            levels=255 if happens(random, 0.6) else 65535,
        )

    @staticmethod
    def raw(random: Random, developed: bool) -> "Camera":
        """A sensor's own values, demosaiced. A picture has a curve besides, and a measurement has none."""
        return Camera(
            curve=_tone_curve(random) if developed else None,
            grey=not developed and happens(random, 0.6),
            photons=between(random, 2000, 60000),
            balance=(random.uniform(1, 2.4), 1, random.uniform(1, 2.2)),
            mosaic=int(random.choice([cv2.COLOR_BayerBG2BGR_EA, cv2.COLOR_BayerBG2BGR])),
            enlargement=random.uniform(1.05, 2) * happens(random, 0.4),
            levels=255 if happens(random, 0.4) else 65535,
        )

    @staticmethod
    def real(random: Random, dark: bool) -> "Camera":
        """Without a mosaic, it stands for a photo that was made smaller."""
        return Camera(
            curve=_tone_curve(random) if happens(random, 0.94) else None,
            grey=happens(random, 0.06),
            photons=between(random, 300, 12000) if dark else between(random, 600, 60000),
            balance=(random.uniform(1.3, 2.4), 1, random.uniform(1.2, 2.2)),
            mosaic=int(random.choice([0, cv2.COLOR_BayerBG2BGR_EA, cv2.COLOR_BayerBG2BGR], p=[0.3, 0.5, 0.2])),
            saturation=random.uniform(0, 0.5) * happens(random, 0.4),
            local_contrast=(random.uniform(0, 0.3) * happens(random, 0.2), 2 * int(random.integers(8, 30)) + 1),
            chroma_smoothing=between(random, 0.6, 2.5) * happens(random, 0.8),
            noise_reduction=between(random, 0.4, 2.5) * happens(random, 0.55),
            sharpening=(random.uniform(0, 1.2) * happens(random, 0.8), random.uniform(0.7, 1.5)),
            enlargement=random.uniform(1.1, 2) * happens(random, 0.07),
            qualities=tuple(
                int(99 - 39 * random.random() ** 1.6) for _ in range(random.choice(3, p=[0.15, 0.73, 0.12]))
            ),
            subsampled=happens(random, 0.75),
            levels=255 if happens(random, 0.7) else 65535,
        )

    @staticmethod
    def phone(random: Random, dark: bool) -> "Camera":
        """A small sensor behind strong processing. Its large file is restored at a smaller size."""
        return replace(
            Camera.real(random, dark),
            curve=_tone_curve(random),
            photons=between(random, 150, 3000) if dark else between(random, 300, 12000),
            mosaic=cv2.COLOR_BayerBG2BGR_EA,
            local_contrast=(random.uniform(0, 0.4) * happens(random, 0.75), 2 * int(random.integers(15, 60)) + 1),
            chroma_smoothing=between(random, 1, 5),
            noise_reduction=between(random, 0.7, 5),
            enlargement=0,
            qualities=(int(random.integers(84, 98)),),
            levels=65535,
            reduction=between(random, 1.3, 2.6),
        )

    @staticmethod
    def film(random: Random) -> "Camera":
        """A scanned negative or print. The scanner may add fine noise of its own to the coarse grain."""
        return Camera(
            curve=_tone_curve(random),
            grey=happens(random, 0.3),
            photons=between(random, 3000, 60000) * happens(random, 0.5),
            sharpening=(random.uniform(0, 0.8) * happens(random, 0.4), random.uniform(0.7, 1.5)),
            grain=(between(random, 0.006, 0.045), random.uniform(0.5, 1.4)),
            qualities=(int(random.integers(80, 99)),) * happens(random, 0.6),
        )

    @property
    def is_unprocessed(self) -> bool:
        """Whether its noise is the sensor's own, or white."""
        return not (
            self.qualities or self.grain[0] or self.chroma_smoothing or self.noise_reduction or self.sharpening[0]
        )

    def light_of(self, values: Floats) -> Floats:
        return values.copy() if self.curve is None else _looked_up(np.interp(FINE, CODES, self.curve), values)

    def ideal(self, light: Floats) -> Floats:
        """What it would store without noise, and so without noise reduction, and without compression."""
        return _resized(self._develop(self._sense(light, None), 0).clip(0, 1), light.shape)

    def record(self, light: Floats, random: Random, overlay: Overlay | None = None) -> Floats:
        noise = self.photons and self.noise_reduction / np.sqrt(self.photons)
        values = self._develop(self._sense(light, random), noise)
        if self.grain[0]:
            values = values + self._grain(values, random)
        if overlay:
            values = overlay.over(values)
        if self.white_noise:
            values = values + self.white_noise * random.standard_normal(
                values[..., : 1 if self.grey else 3].shape, np.float32
            )
        for index, quality in enumerate(self.qualities):  # a crop between two savings moves the blocks
            values = np.roll(
                _compressed(np.roll(values, 3 * index, (0, 1)), quality, self.subsampled), -3 * index, (0, 1)
            )
        return np.rint(_resized(values.clip(0, 1), light.shape) * self.levels) / np.float32(self.levels)

    @cached_property
    def _codes_by_root(self) -> Floats:
        """By the root of the light, which spaces the table evenly enough in the shadows."""
        return np.interp(FINE**2, self.curve, CODES)

    def _grain(self, values: Floats, random: Random) -> Floats:
        """Each layer has some of its own, and there is less in black and in white."""
        strength, size = self.grain
        layers = _smoothed(random.standard_normal((*values.shape[:2], 4), np.float32), size)
        grain = layers[..., :1] + random.uniform(0, 0.8) * (not self.grey) * layers[..., 1:]
        return strength / grain.std() * grain * (1 - random.uniform(0, 0.8) * (2 * values.clip(0, 1) - 1) ** 2)

    def _sense(self, light: Floats, random: Random | None) -> Floats:
        light = _resized(light, tuple(round(side * self.reduction) for side in light.shape[:2]))
        if random is not None and self.photons:
            electron = np.array(self.balance, np.float32) / np.float32(self.photons)
            spread = np.sqrt(light.clip(0, 2) * electron + (1.5 * electron) ** 2)
            light = light + spread * random.standard_normal(light.shape, np.float32)
        light = light.clip(0, 1)
        if not self.mosaic:
            return light
        sites = light[..., 1].copy()
        sites[::2, ::2], sites[1::2, 1::2] = light[::2, ::2, 2], light[1::2, 1::2, 0]
        return cv2.cvtColor((sites * 65535 + 0.5).astype(np.uint16), self.mosaic).astype(np.float32) / 65535

    def _develop(self, light: Floats, noise: float) -> Floats:
        if self.saturation:
            light = (light + self.saturation * (light - (light @ LUMA)[..., None])).clip(0, 1)
        lift, width = self.local_contrast
        if lift:
            surround = cv2.blur(cv2.blur(light @ LUMA, (width, width)), (width, width))[..., None]
            light = np.minimum(light * np.maximum((surround + 0.01) / 0.3, 1e-3).clip(max=1) ** -lift, 1)
        values = light if self.curve is None else _looked_up(self._codes_by_root, np.sqrt(light))
        luma = values @ LUMA
        chroma = _smoothed(values - luma[..., None], self.chroma_smoothing) * (not self.grey)
        if noise:
            luma = cv2.bilateralFilter(luma, 5 if self.noise_reduction < 1.3 else 7, noise, 1.5)
        if self.sharpening[0]:
            luma = luma + self.sharpening[0] * (luma - _smoothed(luma, self.sharpening[1]))
        values = (luma[..., None] + chroma).astype(np.float32)
        if self.enlargement:
            small = cv2.resize(values, None, None, 1 / self.enlargement, 1 / self.enlargement, cv2.INTER_AREA)
            values = _resized(small, values.shape)
        return values
