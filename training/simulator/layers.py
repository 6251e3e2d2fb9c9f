"""Scenes of layers that hide each other, each with a blur of its own that may change from place to place.

From the back to the front: `light = blur(cover * layer) + (1 - blur(cover)) * light`. A shake then moves them all.
"""

from dataclasses import dataclass, replace

import cv2
import numpy as np
import scipy.fft
import scipy.signal
from numpy.typing import NDArray

from . import settings, shakes
from .apertures import Aperture
from .camera import Camera
from .chance import Floats, Random, between, happens
from .outlines import any_outline, central, smooth_noise
from .scenes import Library
from .shakes import STILL, Blur, transfer
from .shots import softened
from .textures import any_texture, rounded, shadows
from .uneven import evenly

# In pixels: the largest radius of a defocus, and the longest motion of a subject and of the camera.
WIDEST, LONGEST_MOTION, LONGEST_SHAKE = 30, 50, 64
# A blur that changes is interpolated between at most so many.
MOST_KNOTS = 7
GAMMA = 2.2


@dataclass(frozen=True)
class Layer:
    light: Floats
    cover: Floats
    knots: list[tuple[float, Blur]]
    """Signed radii of defocus, each with a motion."""
    position: Floats
    """Of each pixel among the knots, from zero to one less than their number."""

    def share(self, knot: int) -> Floats:
        return np.maximum(1 - abs(self.position - knot), 0)

    def blurred(self, aperture: Aperture) -> tuple[Floats, Floats]:
        """Its light, and how much it hides. Each point spreads by its own blur."""
        planes = np.stack([*(self.light * self.cover[..., None]).transpose(2, 0, 1), self.cover])
        if any(radius or motion.size for radius, motion in self.knots):
            shape, spectrum = self.cover.shape, 0
            for knot, (radius, motion) in enumerate(self.knots):
                kernels = [scipy.signal.convolve(spot, motion.kernel()) for spot in aperture.spots(radius)]
                responses = [transfer(kernel, shape) for kernel in kernels]
                own = scipy.fft.rfft2(planes * self.share(knot) if len(self.knots) > 1 else planes)
                own *= np.stack([*responses, responses[1]]) if len(responses) > 1 else responses[0]
                spectrum = own + spectrum if knot else own
            planes = scipy.fft.irfft2(spectrum, shape)
        # Where the blur changes, the spread light of a surface does not add up to one by itself.
        planes /= np.maximum(planes[3], 1) if self.cover.min() < 1 else planes[3].clip(0.05)
        return cv2.merge(list(planes[:3])), planes[3]


@dataclass(frozen=True)
class Exposure:
    """All pictures are square, and wrap around."""

    still: Floats
    moved: Floats
    crispness: Floats
    moments: Floats
    """Of the blur of what each place shows, in pixels: the squared radius of its defocus, and of the points `p` of its
    motion the mean of `|p|²` and the two parts of the mean of `p²`. Both of these are at a quarter of the size."""
    blurs: list[tuple[float, Blur]]
    """One radius and motion from each layer that shows."""
    shake: Blur


def _slope(random: Random, side: int) -> Floats:
    """From zero to one across the picture: a plane, or a surface that bends."""
    axis, angle = np.linspace(-1, 1, side, dtype=np.float32), random.uniform(0, 2 * np.pi)
    height = axis * np.float32(np.cos(angle)) + axis[:, None] * np.float32(np.sin(angle))
    height += np.float32(between(random, 0.05, 1.5) * happens(random, 0.6)) * smooth_noise(random, side, 4)
    return (height - height.min()) / np.ptp(height)


def _depths(random: Random, radius: float) -> list[tuple[float, Blur]]:
    """Level, or a ramp of depth, which may run through the plane of focus."""
    if happens(random, 0.55):
        return [(radius, STILL)]
    ends = np.clip(radius + np.array([-0.5, 0.5]) * between(random, 1.5, 6 + 0.6 * abs(radius)), -WIDEST, WIDEST)
    count = min(2 + int(np.ptp(ends) / (1.2 + 0.12 * abs(radius))), MOST_KNOTS)
    return [(float(own), STILL) for own in np.linspace(*ends, count)]


def _motion(random: Random, length: float) -> Blur:
    motion = shakes.line(random, length) if happens(random, 0.8) else shakes.shake(random, length)
    points = motion.points
    if happens(random, 0.07):  # under a flickering lamp, or in an average of video frames
        points = points[np.linspace(0, len(points) - 1, random.integers(4, 12)).astype(int)]
    return Blur(points - points.mean(), min(motion.softness, random.uniform(0, 0.6)))


def _motions(random: Random, radius: float) -> list[tuple[float, Blur]]:
    """A subject that shifts as a whole, or one that turns and bends, so that its streaks change along it."""
    motion = _motion(random, between(random, 3 if happens(random, 0.4) else 8, LONGEST_MOTION))
    if happens(random, 0.55):
        return [(radius, motion)]
    change = complex(-random.uniform(0, 1.1), random.normal(0, 0.3))
    count = min(2 + int(abs(change) * motion.size / 4), MOST_KNOTS)
    return [(radius, replace(motion, points=motion.points * (1 + change * at))) for at in np.linspace(0, 1, count)]


def _blurs(random: Random) -> tuple[list[list[tuple[float, Blur]]], Blur]:
    """The knots of each layer from the back to the front, and the camera's shake."""
    kind, sharp = random.choice(["depth", "motion", "shake", "still"], p=[0.53, 0.29, 0.12, 0.06]), [(0.0, STILL)]
    if kind == "depth":
        count, widest = random.choice([1, 2, 3], p=[0.3, 0.48, 0.22]), between(random, 4, WIDEST + 4)
        radii = [min(widest, WIDEST) * random.uniform(0.1, 1) * random.choice([-1, 1]) for _ in range(count)]
        if happens(random, 0.55 if count > 1 else 0.15):
            radii[-1] = 0.0
        layers = [_depths(random, radius) for radius in sorted(radii, reverse=happens(random, 0.75))]
    elif kind == "motion":
        count = random.choice([1, 2, 3], p=[0.12, 0.7, 0.18])
        radii = [between(random, 0.7, 6) * happens(random, 0.15) for _ in range(count)]
        panned = count == 1 or happens(random, 0.17)
        moves = [panned, *(happens(random, 0.3 if panned else 0.92 - 0.4 * own) for own in range(count - 1))]
        layers = [_motions(random, own) if move else [(own, STILL)] for own, move in zip(radii, moves, strict=True)]
    else:
        layers = [sharp] * random.integers(1, 3)
    if kind == "shake":
        return layers, shakes.shake(random, between(random, 3, LONGEST_SHAKE))
    return layers, shakes.shake(random, between(random, 2, 24)) if kind != "still" and happens(random, 0.1) else STILL


def _moments(radius: float, motion: Blur) -> Floats:
    points = motion.points - motion.points.mean()
    square = np.mean(points**2)
    return np.float32([radius**2, np.mean(abs(points) ** 2), square.real, square.imag])


def _quartered(plane: NDArray[np.float32]) -> Floats:
    return cv2.resize(plane, None, None, 0.25, 0.25, cv2.INTER_AREA)


def _lit(light: Floats, cover: Floats | None, random: Random) -> Floats:
    """With the shading of its own outline, with round things of its own, or in a soft shadow."""
    if cover is not None and happens(random, 0.5):
        light = light * rounded(cover, random)[..., None]
    elif happens(random, 0.3):
        things = any_outline(random, light, solid=False)
        colour = light[len(light) // 2, len(light) // 3].clip(0.02, 1)
        surface = (colour + np.float32(random.uniform(0, 0.3)) * (light - colour)) * rounded(things, random)[..., None]
        light = light + things[..., None] * (surface - light)
    if happens(random, 0.25):
        light = light * shadows(any_outline(random, light, solid=True), random).clip(0.03)[..., None]
    return light


def expose(library: Library, random: Random, camera: Camera, side: int, dark: bool) -> Exposure:
    (all_knots, shake), aperture = _blurs(random), Aperture.any(random)
    still = moved = crisp = moments = np.float32(0)
    # Frames of a video that were averaged, or a filter in an editor, blur the stored values and not the light.
    moves = shake is not STILL or any(knots[0][1] is not STILL for knots in all_knots)
    blurs, in_codes = [], camera.curve is not None and happens(random, 0.25 if moves else 0.04)
    for index, knots in enumerate(all_knots):
        # Under a wide blur, the finest detail is lost in any case.
        least = min(abs(radius) + (motion.size + shake.size) / 12 for radius, motion in knots)
        zoom = between(random, 1, 1.25 + least / 3.5) if happens(random, 0.3 + 0.5 * (least > 1.5)) else 1
        is_dark, plain = dark and (not index or happens(random, 0.4)), happens(random, 0.2 if index else 0.08)
        light, own_crisp = any_texture(library, random, camera, side, zoom=zoom, dark=is_dark, plain=plain)
        solid = knots[0][1] is not STILL
        cover = any_outline(random, light, solid=solid) if index else np.ones((side, side), np.float32)
        light = _lit(light, cover if index else None, random)
        light = light.clip(0, 1) ** np.float32(1 / GAMMA) if in_codes else light
        position = _slope(random, side) * (len(knots) - 1) if len(knots) > 1 else np.zeros_like(cover)
        layer = Layer(light, cover, knots, position)
        spread, hidden = layer.blurred(aperture)
        moved = spread + (1 - hidden[..., None]) * moved
        still = still + cover[..., None] * (light - still)
        crisp = crisp + _quartered(cover) * (own_crisp - crisp)
        own = sum(_quartered(layer.share(at))[..., None] * _moments(*knot) for at, knot in enumerate(knots))
        moments = np.where(_quartered(hidden)[..., None] > 0.35, own, moments)
        blurs.append(knots[len(knots) // 2])
    if shake is not STILL:
        moved, moments = evenly(moved, shake), moments + _moments(0, shake)
    if in_codes:
        still, moved = (codes.clip(0) ** np.float32(GAMMA) for codes in (still, moved))
    if happens(random, 0.1):
        still, moved = map(settings.haze(random), (still, moved))
    softness = random.uniform(0.3, 0.75) * happens(random, 0.35)
    still, moved = (softened(np.ascontiguousarray(light, np.float32), softness) for light in (still, moved))
    return Exposure(still, moved, crisp, moments, blurs, shake)


def subject_and_ground(
    library: Library, random: Random, camera: Camera, side: int, blurs: tuple[str, str]
) -> tuple[Floats, Floats]:
    """The light without and with the blur. Each of the two is "sharp", "missed", "far" or "moving"."""
    dark, aperture, zoom = happens(random, 0.07), Aperture.any(random), between(random, 1, 1.7) ** happens(random, 0.4)
    still = moved = np.float32(0)
    for is_subject, blur in ((False, blurs[1]), (True, blurs[0])):
        plain = happens(random, 0.08 if is_subject else 0.2)
        light, _ = any_texture(library, random, camera, side, zoom=zoom, dark=dark and not is_subject, plain=plain)
        cover = np.ones((side, side), np.float32)
        if is_subject:
            # A passer-by may be smaller than a sitter.
            placed = central(random, side, 0.15) if blur == "moving" else central(random, side)
            cover = placed if happens(random, 0.75) else any_outline(random, light, solid=True)
        light = _lit(light, cover if is_subject else None, random)
        if blur == "moving":
            knots = _motions(random, between(random, 0.7, 3) * happens(random, 0.15))
        else:
            radius = {"sharp": 0, "missed": between(random, 1.8, 9), "far": between(random, 2.5, 22)}[blur]
            knots = _depths(random, radius) if radius or is_subject else [(0.0, STILL)]
        position = _slope(random, side) * (len(knots) - 1) if len(knots) > 1 else np.zeros_like(cover)
        spread, hidden = Layer(light, cover, knots, position).blurred(aperture)
        still, moved = still + cover[..., None] * (light - still), spread + (1 - hidden[..., None]) * moved
    return np.ascontiguousarray(still, np.float32), np.ascontiguousarray(moved, np.float32)
