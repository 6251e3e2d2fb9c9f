"""The option `where`, checked."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._input import Input
from ._options import Search, check_fits, checked_box, support

Where = Literal["all"] | tuple[int, int, int, int] | ArrayLike | None
Place = Literal["all"] | NDArray[np.bool_] | None
"""As the engine takes it."""


def checked_region(where: Any, photo: Input) -> NDArray[np.bool_] | None:
    """From a box or from booleans."""
    if where is None:
        return None
    if isinstance(where, str):
        raise ValueError(f"where must be a box or booleans here, not {where!r}; a known kernel goes everywhere anyway")
    if np.ndim(where) < 2:
        top, left, rows, columns = checked_box(where, "where", photo.shape)
        region = np.zeros(photo.shape, np.bool_)
        region[top : top + rows, left : left + columns] = True
    else:
        region = np.array(where)
    if region.dtype != np.bool_:
        raise TypeError(f"where must hold booleans, True where the image is to change, not {region.dtype}")
    region = region.view(np.uint8).astype(np.bool_)  # Pillow stores True as 255, which is no boolean to the engine
    if region.shape != photo.shape:
        raise ValueError(f"where must have the image's rows and columns, {photo.shape}, not {region.shape}")
    if not region.any():
        raise ValueError("where is False everywhere, so there is nothing to restore")
    if photo.mask is not None and not photo.mask[region].any(axis=0).all():
        raise ValueError("mask says that every pixel of where is missing, so there is nothing to restore from")
    return region


def check_holds(region: NDArray[np.bool_] | None, size: tuple[int, int], name: str) -> None:
    """A kernel must fit into the rectangle around the region."""
    if region is not None:
        check_fits(size, name, support(region), "rectangle around where")


def checked_place(where: Any, photo: Input, search: Search, *, has_priors: bool) -> Place:
    if isinstance(where, str):
        if where != "all":
            raise ValueError(f'where must be "all", (top, left, height, width) or booleans, not {where!r}')
        has_noise_model = photo.poisson or photo.huber or photo.loss is not None or photo.weights is not None
        if search.method != "auto" or has_priors or has_noise_model:
            raise ValueError(
                'where="all" needs the trained parts, so it cannot go with a named method, priors or a model of '
                "the noise; give where a box or booleans"
            )
        return "all"
    region = checked_region(where, photo)
    if region is not None and search.region is not None:
        raise ValueError("where and region both say where to seek the blur; give one")
    if search.initial_kernel is not None:
        check_holds(region, support(search.initial_kernel[0].any(axis=(0, 1))), "initial_kernel")
    return region
