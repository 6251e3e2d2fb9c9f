"""Blurs: the paths of a hand, the disks of a lens, and the wrong versions of both that an estimator returns.

A blur is a cloud of points, `across + 1j * down` in pixels, each with an equal share of the exposure.
"""

from dataclasses import dataclass

import cv2
import numpy as np
import scipy.fft
from numpy.typing import NDArray

from .chance import Floats, Random, between, happens

Points = NDArray[np.complex128]
INSTANTS = 1024
TIMES = np.linspace(0, 1, INSTANTS)


@dataclass(frozen=True)
class Blur:
    points: Points
    softness: float
    """The standard deviation of the spot that one point leaves, beyond the pixel's own width."""

    def kernel(self, zoom: float = 1.0) -> Floats:
        """Odd and square, with the origin on its middle pixel."""
        points, softness = self.points * zoom, self.softness * zoom
        half = int(max(abs(points.real).max(), abs(points.imag).max()) + 3 * softness) + 2
        side = 2 * half + 1
        ys, xs = points.imag + half, points.real + half
        top, left = ys.astype(int), xs.astype(int)
        taps = np.zeros(side * side)
        for row, down in ((top, 1 - ys % 1), (top + 1, ys % 1)):
            for column, across in ((left, 1 - xs % 1), (left + 1, xs % 1)):
                taps += np.bincount(row * side + column, down * across, side * side)
        kernel = taps.reshape(side, side).astype(np.float32)
        return normalised(cv2.GaussianBlur(kernel, (0, 0), softness) if softness > 0.2 else kernel)

    def shifted(self, by: complex) -> "Blur":
        return Blur(self.points + by, self.softness)

    @property
    def size(self) -> float:
        return float(max(np.ptp(self.points.real), np.ptp(self.points.imag)))


STILL = Blur(np.zeros(1, complex), 0.0)


def normalised(kernel: Floats) -> Floats:
    return (kernel / kernel.sum()).astype(np.float32)


def centroid(kernel: Floats) -> complex:
    """The centre of mass, from the middle pixel."""
    across, down = (kernel.sum(axis) @ (np.arange(side) - side // 2) for axis, side in enumerate(kernel.shape[::-1]))
    return complex(across, down) / float(kernel.sum())


def wander(random: Random, roughness: float, cycles: float) -> Points:
    """A random curve of unit spread, whose amplitudes fall with frequency to the power of `-roughness`."""
    frequencies = np.fft.fftfreq(4 * INSTANTS, 1 / INSTANTS)
    amplitudes = (1 + (frequencies / cycles) ** 2) ** (-roughness / 2) * (abs(frequencies) < 24)
    curve = np.fft.ifft(amplitudes * random.normal(size=8 * INSTANTS).view(complex))[:INSTANTS]
    return (curve - curve.mean()) / curve.std()


def _at(points: Points, times: NDArray[np.float64]) -> Points:
    return np.interp(times, TIMES, points)


def _paced(points: Points, slowness: NDArray[np.float64]) -> Points:
    """The same curve, with time spent on each stretch in proportion to `slowness`."""
    clock = np.cumsum(slowness)
    return _at(points, np.interp(TIMES, (clock - clock[0]) / np.ptp(clock), TIMES))


def _stretched(points: Points, random: Random, least: float) -> Points:
    return (points.real + 1j * points.imag * random.uniform(least, 1)) * np.exp(2j * np.pi * random.random())


def shake(random: Random, size: float, jumps: float = 0.12) -> Blur:
    """Tremor with loops and turns, a nearly straight sweep, or so often a jump between two resting places."""
    points = wander(random, random.uniform(1.8, 4), between(random, 0.3, 2.2))
    if happens(random, 0.3):
        points = points + (TIMES - 0.5) * between(random, 2, 40)
    if happens(random, jumps):
        points = _paced(points, 0.05 + np.exp(-TIMES * 25) + between(random, 0.3, 3) * np.exp((TIMES - 1) * 25))
    elif happens(random, 0.5):
        points = _paced(points, np.exp(random.uniform(0, 1) * wander(random, 3, 2).real))
    points = _stretched(points - points.mean(), random, 0.5)
    softness = random.uniform(0, 0.55) if happens(random, 0.75) else random.uniform(0.5, 0.8 + size / 50)
    return Blur(points * size / Blur(points, 0).size, softness)


def line(random: Random, length: float) -> Blur:
    """What a short exposure leaves of a turn: straight, or nearly so, at a nearly even pace."""
    along = TIMES - 0.5
    points = along + happens(random, 0.7) * (along**2 - 1 / 12) * complex(*random.normal(0, (0.25, 0.08)))
    return Blur(length * points * np.exp(2j * np.pi * random.random()), random.uniform(0.1, 0.8))


def defocus(random: Random, size: float) -> Blur:
    """A disk or an ellipse, sometimes brighter at the rim or in the middle."""
    order = np.arange(4 * INSTANTS) + 0.5
    radii = (order / len(order)) ** (0.5 if happens(random, 0.6) else random.uniform(0.4, 0.7))
    sunflower = radii * np.exp(1j * np.pi * (3 - 5**0.5) * order)
    return Blur(_stretched(sunflower, random, 1 if happens(random, 0.6) else 0.7) * size / 2, random.uniform(0, 0.8))


def any_blur(random: Random, longest: float = 150) -> Blur:
    if happens(random, 0.16):
        return defocus(random, between(random, 3, min(longest, 26 if happens(random, 0.65) else 44)))
    if happens(random, 0.15):
        return line(random, between(random, 4, min(longest, 70)))
    usual = happens(random, 0.75)
    return shake(random, between(random, 9, min(longest, 75)) if usual else between(random, 2, longest))


def slight(blur: Blur, random: Random) -> Blur:
    """Of the same shape, and a few pixels long."""
    return Blur(blur.points * between(random, 2, 9) / blur.size, min(blur.softness, 0.5))


def straightened(blur: Blur, random: Random) -> Blur:
    """The line or the disk that a cepstrum would take it for."""
    if happens(random, 0.2):
        return defocus(random, max(blur.size * random.uniform(0.5, 1.1), 3))
    axis = np.exp(0.5j * np.angle(np.mean(blur.points**2)))
    chord = np.ptp((blur.points / axis).real) * axis * (1 + random.normal(0, 0.08, 2).view(complex))
    return Blur((TIMES - 0.5) * chord, random.uniform(0.2, 0.9))


def misjudged(blur: Blur, random: Random, amount: float) -> Floats:
    """The kernel as an estimate or a trail from elsewhere in the frame shows it. An amount of 1 is a poor one."""
    points = blur.points * (1 + amount * 0.06 * random.normal(size=2).view(complex))
    softness = blur.softness
    if len(points) == INSTANTS:
        points = points + amount * random.uniform(0, 0.5 + blur.size / 60) * wander(random, 2, 2)
        points = _paced(points, np.exp(amount * random.uniform(0, 0.8) * wander(random, 2, 3).real))
        if happens(random, 0.3):
            points = _at(points, TIMES * (1 - amount * random.uniform(0, 0.3)))
    if happens(random, 0.7):
        softness = max(softness + amount * random.uniform(-0.5, 1.0), 0)
    kernel = np.pad(Blur(points, softness).kernel(), 3)
    speckle = cv2.GaussianBlur(random.normal(size=kernel.shape).astype(np.float32), (0, 0), random.uniform(0.5, 1.5))
    halo = cv2.GaussianBlur(kernel, (0, 0), random.uniform(1, 4))
    spoilt = kernel + amount * halo * (random.uniform(0, 0.6) + random.uniform(0, 0.8) * speckle / speckle.std())
    if happens(random, 0.25):  # a leaning towards no blur
        spoilt = np.maximum(spoilt, 0) ** (1 + amount * random.uniform(0, 0.7))
    return normalised(np.where(spoilt > spoilt.max() * min(amount, 1) * random.uniform(0, 0.12), spoilt, 0))


def wrapped(kernel: Floats, shape: tuple[int, int]) -> Floats:
    """On a plane that wraps around, with its middle in the corner."""
    rows, columns = ((np.arange(side) - side // 2) % length for side, length in zip(kernel.shape, shape, strict=True))
    places = (rows[:, None] * shape[1] + columns).ravel()
    return np.bincount(places, kernel.ravel(), shape[0] * shape[1]).reshape(shape).astype(np.float32)


def transfer(kernel: Floats, shape: tuple[int, int]) -> NDArray[np.complex64]:
    """The response of a kernel on such a plane, as `rfft2` lays it out."""
    return scipy.fft.rfft2(wrapped(kernel, shape))


def alignment(kernel: Floats, truth: Floats) -> tuple[float, complex]:
    """The best normalised correlation of two kernels, and the shift that takes the first to the second."""
    side = cv2.getOptimalDFTSize((max(kernel.shape) + max(truth.shape)) // 2 + 8)
    overlap = scipy.fft.irfft2(transfer(truth, (side, side)) * transfer(kernel, (side, side)).conj(), (side, side))
    peak = np.array(np.unravel_index(overlap.argmax(), overlap.shape))
    near = overlap[np.ix_(*((at + np.arange(-1, 2)) % side for at in peak))]
    best, shift = near[1, 1], (peak + side // 2) % side - side // 2.0
    for axis, (before, here, after) in enumerate((near[:, 1], near[1])):
        offset = 0.5 * (after - before) / max(2 * here - before - after, 1e-12)
        shift[axis] += offset
        best += 0.25 * (after - before) * offset
    return min(float(best / np.linalg.norm(kernel) / np.linalg.norm(truth)), 1.0), complex(shift[1], shift[0])
