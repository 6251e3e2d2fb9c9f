"""The ways to restore a case of a public set: unblur's, and scikit-image's for comparison."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import unblur
from numpy.typing import NDArray
from skimage import restoration

from .datasets import Restorer


def blind(**options: Any) -> Restorer:
    return lambda photo, _: unblur.deblur(photo, **options).image


def published(method: str) -> Restorer:
    return lambda photo, case: unblur.deblur(photo, method=method, kernel_size=case.kernel_size).image


def known(**options: Any) -> Restorer:
    return lambda photo, case: unblur.deconvolve(photo, case.kernel, **options).image


def wiener(balance: float) -> Restorer:
    return _padded(partial(restoration.wiener, balance=balance, clip=False))


def richardson_lucy() -> Restorer:
    # Without the epsilon, black regions divide zero by zero.
    return _padded(partial(restoration.richardson_lucy, num_iter=30, clip=False, filter_epsilon=1e-6))


def _padded(restore: Callable[[NDArray, NDArray], NDArray]) -> Restorer:
    """Restore each channel with its edge repeated, which spares scikit-image most of its ringing at the borders."""

    def by_channel(photo: NDArray, kernel: NDArray) -> NDArray:
        margin, taps = max(kernel.shape), (kernel / kernel.sum()).astype(photo.dtype)
        planes = [restore(np.pad(plane, margin, "edge"), taps) for plane in np.moveaxis(np.atleast_3d(photo), 2, 0)]
        return np.dstack(planes)[margin:-margin, margin:-margin].reshape(photo.shape)

    return lambda photo, case: by_channel(photo, case.kernel)
