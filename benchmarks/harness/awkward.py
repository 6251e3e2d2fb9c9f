"""Small photos that fool a search for one kernel, through the camera of `camera.py`. None of them may lose.

The truth of a portrait or a panned shot keeps the blur of its background. This is a test set, like that camera's.
"""

from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from PIL import Image

from . import camera

KINDS = ("haze", "pattern", "shallow", "small", "enlarged", "slight", "portrait", "panned", "moving", "missed")
MARGIN = 24
STILL = np.ones((1, 1), np.float32)


def blurred(light: NDArray, kernel: NDArray) -> NDArray:
    return cv2.filter2D(light, -1, kernel, borderType=cv2.BORDER_REFLECT).reshape(light.shape)


def shake(rng: Generator, least: int, most: int) -> NDArray:
    return camera.draw(camera.path(rng, rng.integers(least, most + 1)), rng.uniform(0.25, 0.5))


def disk(rng: Generator, least: float, most: float) -> NDArray:
    return camera.draw(camera.disk(rng, rng.uniform(least, most)), rng.uniform(0.25, 0.5))


def streak(rng: Generator, least: float, most: float) -> NDArray:
    time = np.linspace(-0.5, 0.5, 2000)
    points = time + (rng.normal(0, 0.2) + 1j * rng.normal(0, 0.15)) * time**2
    points = points * rng.uniform(least, most) * np.exp(1j * rng.uniform(0, np.pi))
    points -= points.mean()
    return camera.draw(np.stack([points.imag, points.real], 1), 0.35)


def subject(rng: Generator, side: int) -> NDArray:
    """The cover of a lumpy shape near the middle, about a quarter of the frame."""
    angles = np.linspace(0, 2 * np.pi, 200)
    radius = 1 + sum(rng.normal(0, 0.25 / n) * np.sin(n * angles + rng.uniform(0, 7)) for n in range(2, 9))
    outline = np.stack([np.cos(angles), np.sin(angles)], 1) * radius[:, None]
    outline = outline * rng.uniform(0.2, 0.32, 2) + rng.uniform(0.4, 0.6, 2)
    cover = cv2.fillPoly(np.zeros((side, side), np.uint8), [np.int32(outline * side)], 255, cv2.LINE_AA)
    return cover[..., None].astype(np.float32) / 255


def pattern(rng: Generator, light: NDArray) -> NDArray:
    """Bricks, blinds or windows in perspective, each a little unlike the next."""
    side = len(light)
    y, x = (np.mgrid[: 2 * side, : 2 * side] / side - 1).astype(np.float32)
    turned = (x + 1j * y) * np.exp(1j * rng.normal(0, 0.2))
    turned = turned / (1 + rng.normal(0, 0.1) * x + rng.normal(0, 0.1) * y) * side / 2
    row, column = turned.imag / rng.uniform(9, 28), turned.real / rng.choice([rng.uniform(12, 60), 1e4], p=[0.75, 0.25])
    column = column + rng.choice([0, 0.5]) * np.floor(row)
    tones = rng.uniform(0.7, 1.3, (64, 64))[np.floor(row).astype(int) % 64, np.floor(column).astype(int) % 64]
    gaps = (row % 1 < rng.uniform(0.12, 0.4)) | (column % 1 < rng.uniform(0.05, 0.2))
    tones = np.where(gaps, rng.choice([0.15, 3]), tones).astype(np.float32)
    tones = cv2.resize(tones, (side, side), interpolation=cv2.INTER_AREA)
    return tones[..., None] * (rng.uniform(0.1, 0.25) + 0.15 * light)


def exposed(kind: str, back: NDArray, front: NDArray, rng: Generator) -> tuple[NDArray, NDArray]:
    """The light on the sensor, and the light that was wanted."""
    cover, wanted = subject(rng, len(back)), back

    def layers(behind: NDArray, before: NDArray) -> NDArray:
        return blurred(front * cover, before) + (1 - blurred(cover, before)) * blurred(back, behind)

    match kind:
        case "pattern":
            wanted = pattern(rng, back)
            if rng.random() < 0.7:
                return cv2.GaussianBlur(wanted, (0, 0), rng.uniform(0.5, 1.3)), wanted
            return blurred(wanted, shake(rng, 7, 17)), wanted
        case "slight":
            return blurred(back, shake(rng, 6, 9) if rng.random() < 0.5 else disk(rng, 3, 6)), back
        case "portrait" | "panned":
            wanted = layers(disk(rng, 8, 30) if kind == "portrait" else streak(rng, 10, 40), STILL)
            return wanted, wanted
        case "moving":
            return layers(STILL, streak(rng, 7, 28)), layers(STILL, STILL)
        case "missed":
            return layers(disk(rng, 4, 18), disk(rng, 5, 14)), layers(STILL, STILL)
        case "enlarged":
            return back, back
        case "haze":
            is_water = rng.random() < 0.4
            passed = np.float32([0.05, 0.3, 0.3] if is_water else [1, 1, 1]) * rng.uniform(0.15, 0.6)
            wanted = back * passed + (1 - passed) * np.float32([0.02, 0.25, 0.4] if is_water else 0.5)
        case "shallow":
            wanted = layers(disk(rng, 8, 26), STILL)
    return blurred(wanted, shake(rng, 9, 15 if kind == "small" else 23)), wanted


def photograph(scenes: list[NDArray], kind: str, rng: Generator) -> tuple[NDArray, NDArray]:
    """The photo before JPEG, and its truth."""
    side = 2 * (rng.integers(64, 128) if kind == "small" else rng.integers(150, 216)) + 2 * MARGIN
    side = min(side, *(length // 2 * 2 for scene in scenes for length in scene.shape[:2]))
    curve, sharpening = camera.tone_curve(rng), rng.uniform(0.2, 1.0)
    photons = np.exp(rng.uniform(np.log(1500), np.log(12000)))

    def light(scene: NDArray) -> NDArray:
        top, left = (rng.integers(length - side + 1) for length in scene.shape[:2])
        crop = np.rot90(scene[top : top + side, left : left + side], rng.integers(4))
        return np.ascontiguousarray(np.interp(crop, curve, camera.LEVELS), np.float32)

    seen, wanted = exposed(kind, *map(light, scenes), rng)
    photo = camera.develop(camera.sense(seen, photons, rng), curve, sharpening, 0)
    truth = camera.develop(camera.sense(wanted, photons, None), curve, sharpening, 0)
    if kind == "enlarged":
        zoom = 1 / rng.uniform(2, 4)
        small = cv2.resize(photo, None, None, zoom, zoom, cv2.INTER_AREA)
        photo = cv2.resize(small, (side, side), interpolation=cv2.INTER_CUBIC)
    inner = np.s_[MARGIN:-MARGIN, MARGIN:-MARGIN]
    return photo[inner], truth[inner]


def make(data: Path, out: Path, seed: int) -> None:
    """Writes out/{blurred,sharp}/SCENE_KIND.*."""
    files = camera.located(data, camera.SCENES, out, "blurred", "sharp")
    scenes = [np.asarray(Image.open(file).convert("RGB"), np.float32) / 255 for file in files]
    for index, file in enumerate(files):
        for number, kind in enumerate(KINDS):
            rng, name = np.random.default_rng([seed, index, number]), f"{file.stem}_{kind}"
            front = scenes[(index + rng.integers(1, len(scenes))) % len(scenes)]
            photo, truth = photograph([scenes[index], front], kind, rng)
            Image.fromarray(photo).save(out / "blurred" / f"{name}.jpg", quality=int(rng.integers(85, 97)))
            Image.fromarray(truth).save(out / "sharp" / f"{name}.png", compress_level=1)
