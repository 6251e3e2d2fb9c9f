"""What the layers of a scene are covered with. Some of it is rendered, and so is sharp for certain."""

import cv2
import numpy as np

from . import lights, settings
from .camera import Camera
from .chance import Floats, Random, between, happens
from .outlines import SHIFT, smooth_noise, stroke
from .pages import page
from .scenes import Library


def _palette(photo: Floats, random: Random, count: int) -> list[list[float]]:
    return (255 * photo[tuple(random.integers(len(photo), size=(2, count)))]).tolist()


def _reduced(canvas: np.ndarray, photo: Floats, random: Random) -> Floats:
    """From twice the size, with some of the photo's shading."""
    drawn = cv2.resize(canvas, photo.shape[:2], interpolation=cv2.INTER_AREA) / np.float32(255)
    return (drawn + np.float32(random.uniform(0, 0.4)) * (photo - photo.mean((0, 1)))).clip(0, 1)


def _dead_leaves(photo: Floats, random: Random) -> Floats:
    """Shapes of all sizes that hide each other (Lee, Mumford and Huang 2001), in the photo's colours."""
    side, count, boxes = 2 * len(photo), round(between(random, 60, 900)), happens(random, 0.5)
    canvas = cv2.resize((255 * photo).astype(np.uint8), (side, side), interpolation=cv2.INTER_CUBIC)
    sizes = np.sort(np.minimum(between(random, 4, 24) * random.random(count) ** -0.6, side / 2))[::-1]
    turns = random.normal(random.uniform(0, 180) * happens(random, 0.5), between(random, 0.5, 90), count)
    places, stretches = random.uniform(0, side, (count, 2)), random.lognormal(0, 0.6, count)
    for size, turn, place, stretch, colour in zip(
        sizes, turns, places, stretches, _palette(photo, random, count), strict=True
    ):
        shape = (place, (size * stretch, size / stretch), turn)
        if boxes:
            cv2.fillConvexPoly(canvas, (cv2.boxPoints(shape) * 2**SHIFT).astype(np.int32), colour, 8, SHIFT)
        else:
            cv2.ellipse(canvas, shape, colour, -1)
    return _reduced(canvas, photo, random)


def _strands(photo: Floats, random: Random) -> Floats:
    """Hair, grass, rain or the grain of wood, which can pass for streaks."""
    side, count = 2 * len(photo), round(between(random, 100, 700))
    canvas = cv2.resize((255 * photo).astype(np.uint8), (side, side), interpolation=cv2.INTER_CUBIC)
    flow = random.uniform(0, np.pi) + between(random, 0.02, 0.6) * smooth_noise(random, side, 3)
    length, width, scatter = between(random, 20, 250), between(random, 1, 5), between(random, 0.01, 0.3)
    along = np.linspace(-1, 1, 5)
    for (x, y), colour in zip(random.integers(side, size=(count, 2)), _palette(photo, random, count), strict=True):
        curve = (along + 1j * random.normal(0, scatter / 2) * along**2) * length * random.uniform(0.4, 1.5)
        stroke(canvas, x + 1j * y + curve * np.exp(1j * random.normal(flow[y, x], scatter)), colour, width)
    return _reduced(canvas, photo, random)


def _foreshortened(library: Library, random: Random, side: int) -> Floats:
    """A floor or a wall that is seen at a slant, which stretches all its detail one way."""
    deep = library.values(random, (side, round(side * random.uniform(1.6, 3))), 1)
    return cv2.resize(deep, (side, side), interpolation=cv2.INTER_AREA)


def _values(library: Library, random: Random, side: int) -> Floats:
    kind = random.choice(["photo", "page", "leaves", "strands", "slant"], p=[0.8, 0.04, 0.06, 0.04, 0.06])
    if kind == "page":
        return page(random, (side, side))
    if kind == "slant":
        return _foreshortened(library, random, side)
    photo = library.values(random, (side, side), 1 + (kind == "photo" and happens(random, 0.3)))
    return photo if kind == "photo" else (_dead_leaves if kind == "leaves" else _strands)(photo, random)


def any_texture(
    library: Library, random: Random, camera: Camera, side: int, *, zoom: float, dark: bool, plain: bool
) -> tuple[Floats, Floats]:
    """In linear light, with its `crispness`. A plain one has nearly the same colour all over.

    A photo of a few hundred pixels is far busier than a crop of a large one, and a network that knows only such scenes
    takes every soft gradient for a wide blur. So `zoom` enlarges it.
    """
    values = _values(library, random, round(side / zoom / 4) * 4)
    if happens(random, 0.25):  # there are few photos, and none of their colours should be learnt
        mixture = np.eye(3) + random.normal(0, 0.3, (3, 3))
        values = cv2.transform(values, mixture / abs(mixture.sum(1, keepdims=True)).clip(0.5)).clip(0, 1)
    if plain:
        values = values + np.float32(random.uniform(0.7, 1)) * (values[len(values) // 2, len(values) // 2] - values)
    light = camera.light_of(values) * np.float32(between(random, 0.45, 2.2) ** happens(random, 0.6))
    if camera.curve is not None and happens(random, 0.5):
        lights.add_highlights(light, random)
    if dark and happens(random, 0.12):
        light, dark = settings.star_trails(light, random), False
    crisp = cv2.resize(crispness(light), (side // 4,) * 2)
    if len(light) != side:  # in its root, or the interpolation would ring around highlights
        light = cv2.resize(np.sqrt(light.clip(0)), (side, side), interpolation=cv2.INTER_CUBIC) ** 2
    if dark:
        lights.make_night(light, random)
    elif happens(random, 0.08):
        lights.add_glints(light, random)
    return light, crisp


def rounded(cover: Floats, random: Random) -> Floats:
    """The shading of pipes, limbs and heads with this outline, which is soft though it is in focus."""
    depth = cv2.distanceTransform((cover > 0.5).astype(np.uint8), cv2.DIST_L2, 5)
    radius = min(float(depth.max()), between(random, 15, 120)) + 1
    smooth = cv2.GaussianBlur(np.minimum(depth, radius), (0, 0), 1.5)
    sine, (down, across) = 1 - smooth / radius, np.gradient(smooth)
    lamp = random.normal(0, 0.7, 2)
    facing = np.sqrt((1 - sine**2).clip(0)) + sine * (np.float32(lamp[0]) * down + np.float32(lamp[1]) * across)
    facing = (facing / np.float32(np.sqrt(1 + lamp @ lamp))).clip(0, 1)
    ambient, gloss = between(random, 0.05, 0.6), between(random, 0.3, 6) * happens(random, 0.35)
    return ambient + (1.2 - ambient) * facing ** random.uniform(1, 3) + gloss * facing ** between(random, 8, 80)


def shadows(cover: Floats, random: Random) -> Floats:
    """The light that is left where something with this outline casts a soft shadow."""
    small = cv2.GaussianBlur(cv2.resize(cover, None, None, 0.25, 0.25, cv2.INTER_AREA), (0, 0), between(random, 0.6, 8))
    return 1.1 - np.float32(random.uniform(0.3, 1)) * cv2.resize(small, cover.shape, interpolation=cv2.INTER_CUBIC)


def crispness(light: Floats) -> Floats:
    """At a quarter of the size: near zero where a photo had a blur of its own, and so is no truth, and elsewhere one.

    A sharp edge loses most of its slope to a little smoothing, and a blurred one does not.
    """
    grey = np.sqrt(light[..., 1].clip(0, 1))

    def slopes(plane: Floats) -> Floats:
        energy = np.diff(plane, axis=0, append=plane[-1:]) ** 2 + np.diff(plane, axis=1, append=plane[:, -1:]) ** 2
        return cv2.GaussianBlur(cv2.resize(energy, None, None, 0.25, 0.25, cv2.INTER_AREA), (0, 0), 2)

    ratio = (slopes(grey) + 2e-5) / (slopes(cv2.GaussianBlur(grey, (0, 0), 2)) + 5e-6)
    return np.clip((ratio - 1.7) / 0.9, 0.02, 1)
