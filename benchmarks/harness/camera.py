"""Photograph sharp scenes with a simulated camera, so that shaken JPEGs come with their truth.

Light is blurred before the sensor sees it. Then come clipping, a Bayer mosaic with photon noise, demosaicing, noise
reduction, a tone curve, sharpening and JPEG. The truth is the same camera held still, without noise or JPEG.
This is a test set. Training has a simulator of its own, and other scenes.
"""

from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy.signal import fftconvolve

SCENES = (
    *(f"sharp/kodak{number:02}.png" for number in (1, 5, 8, 15, 19, 23)),
    *(
        f"lai/sharp/{name}.png"
        for name in ("manmade_01", "manmade_02", "natural_01", "people_01", "people_02", "text_01")
    ),
)
# Kind: the shake's size in pixels, photons at white, and whether the camera smooths its noise.
KINDS = {
    "day": ((9, 41), (4000, 16000), False),
    "indoor": ((15, 55), (500, 2000), True),
    "night": ((21, 61), (400, 2000), True),
    "roll": ((13, 31), (2000, 8000), False),
    "defocus": ((7, 19), (2000, 8000), False),
    "still": ((1, 1), (400, 8000), True),
}
LEVELS = np.linspace(0, 1, 4096)


def tone_curve(rng: np.random.Generator) -> NDArray:
    encoded = np.where(LEVELS < 0.0031308, 12.92 * LEVELS, 1.055 * LEVELS ** (1 / 2.4) - 0.055)
    contrast = rng.uniform(0, 0.6)
    return (1 - contrast) * encoded + contrast * encoded**2 * (3 - 2 * encoded)


def path(rng: np.random.Generator, size: int) -> NDArray:
    """A hand's tremor: a drift and a few slow oscillations, so the pace is uneven. Centred, in pixels."""
    t = np.linspace(0, 1, 2000)[:, None]
    points = rng.normal(size=2) * t * rng.uniform(0, 2)
    for cycles in rng.uniform(0.2, 2.5, 4):
        points = points + rng.normal(size=2) * np.sin(2 * np.pi * cycles * t + rng.uniform(0, 7, 2)) / (
            1 + 3 * cycles**1.5
        )
    points -= points.mean(0)
    return points * (size - 3) / np.ptp(points, axis=0).max()


def draw(points: NDArray, softness: float) -> NDArray:
    half = int(np.ceil(abs(points).max())) + 2
    side, edges = 2 * half + 1, [[-half - 0.5, half + 0.5]] * 2
    fine = np.histogram2d(*points.T, bins=5 * side, range=edges)[0]
    kernel = cv2.resize(cv2.GaussianBlur(fine, (0, 0), 5 * softness), (side, side), interpolation=cv2.INTER_AREA)
    return (kernel / kernel.sum()).astype(np.float32)


def disk(rng: np.random.Generator, size: int) -> NDArray:
    angle, radius = rng.uniform(0, 2 * np.pi, 200_000), size / 2 * np.sqrt(rng.uniform(size=200_000))
    return np.stack([radius * np.sin(angle), radius * np.cos(angle)], 1)


def light_up(scene: NDArray, rng: np.random.Generator, night: bool) -> NDArray:
    """What was white was brighter than that. At night the scene is dim, and has lamps and glints."""
    glare = np.clip((scene.min(2, keepdims=True) - 0.85) / 0.15, 0, 1)
    if not night:
        return scene * (1 + glare * rng.uniform(0, 2))
    scene = scene * rng.uniform(0.08, 0.3)
    for _ in range(rng.integers(8, 60)):
        lamp = np.zeros(scene.shape[:2], np.float32)
        radius = float(np.clip(rng.lognormal(0.1, 0.7), 0.6, 8))
        row, col = (rng.uniform(0.05, 0.95, 2) * lamp.shape).astype(int)
        lamp[row, col] = 1
        lamp = cv2.GaussianBlur(lamp, (0, 0), radius / 1.5)
        colour = [(1, 0.7, 0.35), (1, 1, 1), (0.7, 0.85, 1), (1, 0.1, 0.05)][rng.choice(4, p=[0.45, 0.3, 0.15, 0.1])]
        scene += (lamp / lamp.max() * np.exp(rng.uniform(np.log(3), np.log(150))))[..., None] * np.float32(colour)
    return scene


def sense(light: NDArray, photons: float, rng: np.random.Generator | None) -> NDArray:
    balance = np.float32([1.9, 1, 1.6])
    raw = np.empty(light.shape[:2], np.float32)
    for row, col, channel in ((0, 0, 0), (0, 1, 1), (1, 0, 1), (1, 1, 2)):
        site = np.clip(light[row::2, col::2, channel] / balance[channel], 0, 2) * photons
        if rng is not None:
            site = rng.poisson(site) + rng.normal(0, 1.0, site.shape)
        raw[row::2, col::2] = np.clip(site / photons * balance[channel], 0, 1)
    raw = np.rint(raw * 65535).astype(np.uint16)
    return cv2.cvtColor(raw, cv2.COLOR_BayerRGGB2RGB_EA).astype(np.float32) / 65535


def develop(linear: NDArray, curve: NDArray, sharpening: float, smoothing: float) -> NDArray:
    image = cv2.cvtColor(np.interp(linear, LEVELS, curve).astype(np.float32), cv2.COLOR_RGB2YCrCb)
    image[..., 1:] = cv2.GaussianBlur(image[..., 1:], (0, 0), 1.0)
    brightness = np.ascontiguousarray(image[..., 0])
    if smoothing:
        brightness = cv2.bilateralFilter(brightness, 5, smoothing, 1.2)
    image[..., 0] = brightness + sharpening * (brightness - cv2.GaussianBlur(brightness, (0, 0), 1.0))
    return np.rint(cv2.cvtColor(image, cv2.COLOR_YCrCb2RGB).clip(0, 1) * 255).astype(np.uint8)


def rolled(light: NDArray, points: NDArray, rng: np.random.Generator) -> NDArray:
    turn = path(rng, 4)[:, 0]
    turn *= rng.uniform(0.5, 1.5) / np.ptp(turn)
    size, total = light.shape[1::-1], np.zeros_like(light)
    for (down, right), degrees in zip(points[::25], turn[::25], strict=True):
        warp = cv2.getRotationMatrix2D((size[0] / 2, size[1] / 2), degrees, 1) + np.array([[0, 0, right], [0, 0, down]])
        total += cv2.warpAffine(light, warp, size, flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT)
    return total / len(points[::25])


def photograph(scene: NDArray, kind: str, rng: np.random.Generator) -> tuple[NDArray, NDArray, NDArray]:
    """The photo before JPEG, its truth, and the kernel (for "roll", that of the middle)."""
    sizes, photons, smooths = KINDS[kind]
    size, photons = rng.integers(sizes[0], sizes[1] + 1), np.exp(rng.uniform(*np.log(photons)))
    curve, sharpening = tone_curve(rng), rng.uniform(0.2, 1.0)
    night = kind == "night" or (kind == "still" and rng.uniform() < 0.4)
    light = light_up(np.interp(scene, curve, LEVELS).astype(np.float32), rng, night)
    if kind == "still":
        blurred, kernel = light, np.ones((1, 1), np.float32)
    else:
        points = disk(rng, size) if kind == "defocus" else path(rng, size)
        kernel = draw(points, rng.uniform(0.25, 0.5))
        padded = np.pad(light, [(len(kernel) // 2,) * 2] * 2 + [(0, 0)], "reflect")
        blurred = (
            rolled(light, points, rng)
            if kind == "roll"
            else fftconvolve(padded, kernel[..., None], "valid", axes=(0, 1))
        )
    inner = np.s_[16:-16, 16:-16]
    photo = develop(sense(blurred, photons, rng), curve, sharpening, smooths * 0.8 / np.sqrt(photons))
    return photo[inner], develop(sense(light, photons, None), curve, sharpening, 0)[inner], kernel


def located(data: Path, scenes: tuple[str, ...], out: Path, *folders: str) -> list[Path]:
    """The scenes' files. Also makes the folders of a set."""
    if missing := [name for name in scenes if not (data / name).is_file()]:
        raise SystemExit(f"{data} lacks {', '.join(missing)}: benchmarks/README.md says where to get each scene")
    for folder in folders:
        (out / folder).mkdir(parents=True, exist_ok=True)
    return [data / name for name in scenes]


def make(data: Path, out: Path, seed: int) -> None:
    """Writes out/{blurred,sharp,kernels}/SCENE_KIND.*."""
    for index, file in enumerate(located(data, SCENES, out, "blurred", "sharp", "kernels")):
        scene = np.asarray(Image.open(file).convert("RGB"), np.float32) / 255
        scene = scene[: len(scene) // 2 * 2, : scene.shape[1] // 2 * 2]
        for number, kind in enumerate(KINDS):
            rng, name = np.random.default_rng([seed, index, number]), f"{file.stem}_{kind}"
            photo, truth, kernel = photograph(scene, kind, rng)
            Image.fromarray(photo).save(out / "blurred" / f"{name}.jpg", quality=int(rng.integers(80, 97)))
            Image.fromarray(truth).save(out / "sharp" / f"{name}.png", compress_level=1)
            np.save(out / "kernels" / f"{name}.npy", kernel)
