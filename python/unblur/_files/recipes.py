"""A candidate's recipe, as further arrays in the `.npz` of its kernel."""

import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._assessment import Candidate, candidate_of
from .._core import __version__
from .._kernel import Kernel, KernelField
from .._limits import MAX_PIXELS
from .._recipe import Choices, Locally, Recipe
from .disk import reading
from .kernels import read_array


def recipe_arrays(candidate: Candidate) -> dict[str, NDArray[Any]]:
    if not (recipe := candidate._recipe):
        return {}
    (blur, is_field), choices = recipe.blur, recipe.choices
    numbers = {name: getattr(recipe, name) for name in ("photo", "method", "gamma", "picture")}
    numbers |= {"gain": candidate.gain, "is_field": is_field}
    numbers["choices"] = choices and {name: value for name, value in choices._asdict().items() if name != "blur"}
    locally, is_region = recipe.locally, isinstance(recipe.place, np.ndarray)
    numbers["locally"] = locally and [*locally[:2], [(box, taps.tolist()) for box, taps in locally.subjects]]
    numbers["place"] = None if is_region else recipe.place
    arrays: dict[str, NDArray[Any]] = {
        "recipe": np.frombuffer(json.dumps(numbers).encode(), np.uint8),
        "recipe_blur": blur,
    }
    if choices:
        arrays["recipe_working_blur"] = choices.blur[0]
    if locally and locally.share is not None:
        arrays["recipe_share"] = locally.share
    if is_region:
        arrays["recipe_region"] = np.asarray(recipe.place, np.uint8)
    return arrays | {"recipe_checksum": np.array(_checksum(candidate.kernel, arrays))}


def saved_candidate(path: Path, kernel: Kernel) -> Candidate | None:
    """`kernel` is the one in that file. None unless this release wrote a recipe there, and nothing was edited since."""
    if not (path.is_file() and zipfile.is_zipfile(path)):
        return None
    arrays = {}
    with reading(path) as stream, zipfile.ZipFile(stream) as archive:
        for name in (
            "recipe",
            "recipe_blur",
            "recipe_working_blur",
            "recipe_share",
            "recipe_region",
            "recipe_checksum",
        ):
            if f"{name}.npy" in archive.namelist():
                with archive.open(f"{name}.npy") as member:
                    arrays[name] = read_array(member, (MAX_PIXELS,))  # a region is as large as its photo
    if not np.array_equal(arrays.pop("recipe_checksum", -1), _checksum(kernel, arrays)):
        return None
    numbers = json.loads(arrays["recipe"].tobytes())
    is_field, choices = numbers["is_field"], numbers["choices"]
    choices = choices and Choices(blur=(arrays["recipe_working_blur"], is_field), **choices)
    picture, blur = tuple(numbers["picture"]), (arrays["recipe_blur"], is_field)
    if locally := numbers["locally"]:
        subjects = [(tuple(box), np.array(taps, "f4")) for box, taps in locally[2]]
        locally = Locally(locally[0], locally[1], subjects, arrays.get("recipe_share"))
    place = arrays["recipe_region"] > 0 if "recipe_region" in arrays else numbers["place"]
    recipe = Recipe(numbers["photo"], numbers["method"], numbers["gamma"], picture, blur, choices, locally, place)
    return candidate_of(kernel, numbers["gain"], recipe)


def _checksum(kernel: Kernel, arrays: dict[str, NDArray[Any]]) -> int:
    total = zlib.crc32(__version__.encode())
    for array in (kernel.kernels if isinstance(kernel, KernelField) else kernel, *arrays.values()):
        total = zlib.crc32(f"{array.dtype}{array.shape}".encode() + array.tobytes(), total)
    return total
