"""The PSNR protocol of each public set."""

import contextlib

import cv2
import numpy as np
from numpy.typing import NDArray

_LUMA = np.array([0.299, 0.587, 0.114], np.float32)


def luma(image: NDArray) -> NDArray[np.float32]:
    clipped = np.clip(image, 0, 1).astype(np.float32)
    return clipped @ _LUMA if clipped.ndim == 3 else clipped


def plain_psnr(result: NDArray, truth: NDArray) -> float:
    """60 dB stands for "identical"."""
    return float(-10 * np.log10(max(float(np.mean((result - truth) ** 2)), 1e-6)))


def shifted_psnr(result: NDArray, truth: NDArray, *, border: int, reach: int) -> float:
    """PSNR inside a border at the best quarter-pixel shift (Levin et al. 2009)."""
    target = np.ascontiguousarray(truth[border:-border, border:-border])
    rows, columns = target.shape[:2]
    margin = border - reach
    costs = cv2.matchTemplate(np.ascontiguousarray(result[margin:-margin, margin:-margin]), target, cv2.TM_SQDIFF)
    top, left = np.add(np.unravel_index(costs.argmin(), costs.shape), margin)
    quarters = np.linspace(-1, 1, 9)
    bands = (_rows_from(result, top + down, rows) for down in quarters)
    return max(
        plain_psnr(_rows_from(band.swapaxes(0, 1), left + right, columns).swapaxes(0, 1), target)
        for band in bands
        for right in quarters
    )


def half_size_psnr(result: NDArray, truth: NDArray) -> float:
    """The same at half size, since a small sensor's finest scale holds little but noise."""
    result, truth = (cv2.resize(each, None, None, 0.5, 0.5, cv2.INTER_AREA) for each in (result, truth))
    return shifted_psnr(result, truth, border=44, reach=40)


def _rows_from(image: NDArray, start: float, count: int) -> NDArray:
    first, share = int(start // 1), np.float32(start % 1)
    return (1 - share) * image[first : first + count] + share * image[first + 1 : first + 1 + count]


def rigid_psnr(result: NDArray, truth: NDArray, *, reach: int = 80) -> float:
    """PSNR after the best gain, shift and rotation of one frame of the camera's path.

    It stands in for the score of Köhler et al. (2012), which takes the best of about 200 frames.
    """
    inner = np.ascontiguousarray(truth[reach:-reach, reach:-reach])
    match = cv2.matchTemplate(result, inner, cv2.TM_CCOEFF_NORMED)
    top, left = np.unravel_index(match.argmax(), match.shape)
    warps = [np.array([[1, 0, reach - left], [0, 1, reach - top]], np.float32)]
    with contextlib.suppress(cv2.error):  # a ruined result cannot be aligned finely; the whole shift still scores it
        stop = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 30, 1e-6)
        warps.append(cv2.findTransformECC(result, truth, warps[0].copy(), cv2.MOTION_EUCLIDEAN, stop, None, 3)[1])
    return max(_warped_psnr(result, truth, warp) for warp in warps)


def _warped_psnr(result: NDArray, truth: NDArray, warp: NDArray) -> float:
    size = truth.shape[::-1]
    moved = cv2.warpAffine(truth, warp, size, flags=cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP)
    reached = cv2.warpAffine(np.ones_like(truth), warp, size, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP) > 0.999
    covered = cv2.erode(reached.astype(np.uint8), np.ones((5, 5))) > 0
    ours, theirs = result[covered].astype(np.float64), moved[covered]
    return plain_psnr(ours * (ours @ theirs) / (ours @ ours), theirs)
