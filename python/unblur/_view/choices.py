"""The few blurs that are offered as pictures, and the part of the photo that shows what each does."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .._assessment import LOCAL_KINDS
from .._files.pixels import Pixels, without_alpha
from .._kernel import Kernel, KernelField, middle_kernel
from .areas import Place
from .entries import Blur, Lens, Window
from .preview import reduced

MOST_CHOICES = 5
# Two kernels that are more alike than this give pictures that are hard to tell apart. They are compared under a
# Gaussian of so many pixels, so that a shift by part of a pixel does not count.
ALIKE, SMOOTHING = 0.94, 0.7
# The crop is so many times as long as the blur, and at least so many pixels. It is reduced to no fewer than that.
CROP_LENGTHS, LEAST_CROP = 7, 128
# It is sought on a copy in which it is so many pixels long.
COARSE = 24


def offered(blurs: Sequence[Blur], edition: str | None, suggested: int | None, place: Place = None) -> list[int]:
    """Their numbers, best first: what the last search suggests, what was marked for it, and the rest by their gain.

    One that is predicted to harm is offered only if none is predicted to help. All are for this place.
    """

    def rank(number: int) -> tuple[bool, bool, bool, float]:
        blur = blurs[number]
        is_wanted = isinstance(blur, Lens) or (blur.gain is None and blur.search == suggested)
        return number != suggested, not is_wanted, blur.gain is None, -(blur.gain or 0)

    numbers = [number for number, blur in enumerate(blurs) if (blur.edition, blur.place) == (edition, place)]
    if any((blurs[number].gain or 0) > 0 for number in numbers):
        numbers = [number for number in numbers if number == suggested or (blurs[number].gain or 0) >= 0]
    chosen: list[int] = []
    for number in sorted(numbers, key=rank):
        if len(chosen) < MOST_CHOICES and not any(_are_alike(blurs[number], blurs[other]) for other in chosen):
            chosen.append(number)
    return sorted(chosen, key=lambda number: (number != suggested, -(blurs[number].gain or 0)))


def _are_alike(first: Blur, second: Blur) -> bool:
    """The kernel of a subject or of a depth is only one of its blurs, so it says little of the result."""
    is_one_of_many = [blur.kind in LOCAL_KINDS.values() for blur in (first, second)]
    return is_one_of_many[0] == is_one_of_many[1] and similarity(first.kernel, second.kernel) >= ALIKE


def similarity(first: Kernel, second: Kernel) -> float:
    """The normalised correlation at the best shift (Hu and Yang 2012). Of fields, the least over the frame."""
    has_field = isinstance(first, KernelField) or isinstance(second, KernelField)
    places = ((0.5, 0.5), (0, 0), (0, 1), (1, 0), (1, 1))[: 5 if has_field else 1]
    pairs = (
        [kernel.at(*place) if isinstance(kernel, KernelField) else middle_kernel(kernel) for kernel in (first, second)]
        for place in places
    )
    return min(_correlation(*pair) for pair in pairs)


def _correlation(first: NDArray[np.float64], second: NDArray[np.float64]) -> float:
    rows, columns = np.add(first.shape, second.shape) + 8
    frequencies = np.hypot(np.fft.fftfreq(rows)[:, None], np.fft.fftfreq(columns))
    one, other = (
        np.fft.fft2(k, (rows, columns)) * np.exp(-2 * (np.pi * SMOOTHING * frequencies) ** 2) for k in (first, second)
    )
    return float(np.fft.ifft2(one * other.conj()).real.max() * one.size / np.linalg.norm(one) / np.linalg.norm(other))


def telling_window(image: Pixels, blur_length: float, box: Sequence[int] | None) -> Window:
    """The square, within the box, that has the most edges in every direction, so that any blur shows in it.

    That is the structure tensor's smaller eigenvalue (Shi and Tomasi 1994). The middle of the frame is favoured.
    """
    top, left, rows, columns = box or (0, 0, *image.shape[:2])
    side = min(max(round(CROP_LENGTHS * blur_length), LEAST_CROP), rows, columns)
    coarse = math.ceil(side / COARSE)
    part = reduced(without_alpha(image[top : top + rows, left : left + columns]), coarse)
    grey, span = np.nan_to_num(np.atleast_3d(part).mean(axis=2, dtype=np.float64)), side // coarse
    if min(grey.shape) > 1:
        down, across = np.gradient(grey)
        a, b, c = (_sums(_sums(product, span).T, span).T for product in (down * down, down * across, across * across))
        heights, widths = (np.linspace(-1, 1, count) for count in a.shape)
        scores = (a + c - np.hypot(a - c, 2 * b)) / (1 + heights[:, None] ** 2 + widths**2)
        row, column = divmod(int(scores.argmax()), scores.shape[1])
        top, left = top + min(row * coarse, rows - side), left + min(column * coarse, columns - side)
    step = max(side // LEAST_CROP, 1)
    return Window(top // step, left // step, side // step, side // step, step)


def _sums(values: NDArray[np.float64], span: int) -> NDArray[np.float64]:
    sums: NDArray[np.float64] = sliding_window_view(values, span, axis=0).sum(axis=-1)
    return sums
