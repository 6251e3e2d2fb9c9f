"""Blur a camera's own files as a phone does, so that photos of 8 to 12 megapixels come with their truth.

At this size most real blurs are nearly straight, or round. The sensor and its processing are those of `camera.py`, with
local tone mapping besides. This is a test set, like that one.
"""

from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray
from PIL import Image

from . import camera

SCENES = tuple(
    f"ordinary/{name}.jpg"
    for name in (
        "Apple iPhone 6",
        "Canon Powershot S90",
        "Panasonic DMC-FZ18",
        "Samsung SM-G935L (Galaxy S7 Edge)",
        "Kodak Z1012 IS",
        "Issue 177",
    )
)
# The least and the greatest blur of each kind, over the photo's longer side.
KINDS = {"sweep": (0.007, 0.035), "tremor": (0.007, 0.022), "defocus": (0.005, 0.02), "slight": (0.0018, 0.004)}
# So many pixels are cut from each side, where the blur has seen a mirror image.
_TRIM = 64


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return np.exp(rng.uniform(np.log(low), np.log(high)))


def _sweep(light: NDArray, length: float, rng: np.random.Generator) -> NDArray:
    """The exposure of a wide lens that turns about all three axes, a little differently before and after its middle."""
    height, width = light.shape[:2]
    focal_length = rng.uniform(0.7, 1.2) * max(height, width)
    heading = rng.uniform(0, np.pi)
    to_end = np.array([np.cos(heading), np.sin(heading), rng.normal(0, 0.25)]) * length / focal_length / 2
    kink = rng.normal(0, 0.04, 3) * length / focal_length
    intrinsics = np.array([[focal_length, 0, width / 2], [0, focal_length, height / 2], [0, 0, 1]])

    def smeared(rotation: NDArray) -> NDArray:
        """Averaging a picture with itself turned by a half, a quarter and so on gives all the instants between."""
        picture = light
        for power in range(1, int(np.log2(length)) + 1):
            homography = intrinsics @ cv2.Rodrigues(rotation / 2**power)[0] @ np.linalg.inv(intrinsics)
            edges = {"flags": cv2.INTER_CUBIC, "borderMode": cv2.BORDER_REFLECT}
            picture = (picture + cv2.warpPerspective(picture, homography, (width, height), **edges)) / 2
        return picture

    return (smeared(kink + to_end) / 2 + smeared(kink - to_end) / 2).clip(min=0)


def _blurred(light: NDArray, kind: str, size: float, rng: np.random.Generator) -> NDArray:
    if kind in ("sweep", "slight"):
        return _sweep(light, size, rng)
    points = (camera.disk if kind == "defocus" else camera.path)(rng, size)
    return cv2.filter2D(light, -1, camera.draw(points, rng.uniform(0.5, 1)), borderType=cv2.BORDER_REFLECT)


@dataclass(frozen=True)
class _Processing:
    curve: NDArray
    shadow_lift: float
    sharpening: float

    def apply(self, linear: NDArray, smoothing: float) -> NDArray:
        thumbnail = cv2.resize(linear[..., 1], (128, 128), interpolation=cv2.INTER_AREA)
        darkness = ((cv2.GaussianBlur(thumbnail, (0, 0), 1.5) + 0.02) / 0.25).clip(max=1)
        lifted = linear * cv2.resize(darkness**-self.shadow_lift, linear.shape[1::-1])[..., None]
        return camera.develop(lifted.clip(max=1), self.curve, self.sharpening, smoothing)[_TRIM:-_TRIM, _TRIM:-_TRIM]


def make(data: Path, out: Path, seed: int) -> None:
    """Writes out/{blurred,sharp}/SCENE_KIND.*."""
    for index, file in enumerate(camera.located(data, SCENES, out, "blurred", "sharp")):
        codes = np.asarray(Image.open(file).convert("RGB"))
        for number, (kind, shares) in enumerate(KINDS.items()):
            rng, name = np.random.default_rng([seed, index, number]), f"scene{index}_{kind}"
            size, curve = max(codes.shape) * _log_uniform(rng, *shares), camera.tone_curve(rng)
            photons = _log_uniform(rng, 300, 4000)
            light_of_code = np.interp(np.arange(256) / 255, curve, camera.LEVELS).astype(np.float32)
            light = camera.light_up(light_of_code[codes], rng, night=False)
            moved = _blurred(light, kind, size, rng)
            processing = _Processing(curve, rng.uniform(0, 0.25), rng.uniform(0.3, 1.2))
            photo = processing.apply(camera.sense(moved, photons, rng), 1.2 / np.sqrt(photons))
            Image.fromarray(photo).save(out / "blurred" / f"{name}.jpg", quality=int(rng.integers(88, 97)))
            truth = processing.apply(camera.sense(light, photons, None), 0)
            Image.fromarray(truth).save(out / "sharp" / f"{name}.png", compress_level=1)
