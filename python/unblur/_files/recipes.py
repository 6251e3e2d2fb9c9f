"""A candidate's recipe, as further arrays in the `.npz` of its kernel. Only the release that wrote them reads them."""

import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._assessment import Candidate, candidate_of
from .._core import __version__
from .._kernel import Kernel
from .._recipe import Choices, Recipe
from .disk import reading
from .kernels import read_array


def recipe_arrays(candidate: Candidate) -> dict[str, NDArray[Any]]:
    if not (recipe := candidate._recipe):
        return {}
    (blur, is_field), choices = recipe.blur, recipe.choices
    numbers = {name: getattr(recipe, name) for name in ("photo", "method", "gamma", "picture")}
    numbers |= {"release": __version__, "gain": candidate.gain, "is_field": is_field}
    numbers["choices"] = choices and {name: value for name, value in choices._asdict().items() if name != "blur"}
    arrays: dict[str, NDArray[Any]] = {
        "recipe": np.frombuffer(json.dumps(numbers).encode(), np.uint8),
        "recipe_blur": blur,
    }
    return arrays | ({"recipe_working_blur": choices.blur[0]} if choices else {})


def saved_candidate(path: Path, kernel: Kernel) -> Candidate | None:
    """`kernel` is the one in that file."""
    if not (path.is_file() and zipfile.is_zipfile(path)):
        return None
    with reading(path) as stream, zipfile.ZipFile(stream) as archive:

        def array(name: str) -> NDArray[Any]:
            with archive.open(f"{name}.npy") as member:
                return read_array(member)

        numbers = json.loads(array("recipe").tobytes()) if "recipe.npy" in archive.namelist() else {}
        if numbers.get("release") != __version__:
            return None
        is_field, choices = numbers["is_field"], numbers["choices"]
        choices = choices and Choices(blur=(array("recipe_working_blur"), is_field), **choices)
        picture, blur = tuple(numbers["picture"]), (array("recipe_blur"), is_field)
        recipe = Recipe(numbers["photo"], numbers["method"], numbers["gamma"], picture, blur, choices)
        return candidate_of(kernel, numbers["gain"], recipe)
