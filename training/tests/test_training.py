"""Each part trains for a few steps, and gives weights of the shipped ones' shapes."""

import importlib
import re
import shutil

import pytest
from safetensors import safe_open
from safetensors.torch import load_file

from training import weights


@pytest.fixture(scope="module")
def photos(tmp_path_factory):
    """Enough names that some fall to training and some to validation."""
    folder = tmp_path_factory.mktemp("photos")
    for index in range(40):
        shutil.copy(weights.SHIPPED.parent.parent / "examples/pictures/known-motion.jpg", folder / f"{index}.jpg")
    return folder


@pytest.mark.parametrize(
    ("part", "steps"), [("restorer", 3), ("refiner", 3), ("sharpness", 3), ("noise", 12), ("calibration", 5)]
)
def test_a_part_trains_and_resumes(part, steps, photos, tmp_path):
    train, runs = importlib.import_module(f"training.{part}").train, []
    for run in range(2):
        weights.save(train(photos, steps, tmp_path / f"{part}.pt", 0), tmp_path / f"{run}.safetensors", {})
        runs.append(load_file(tmp_path / f"{run}.safetensors"))
    shapes = {name: tensor.shape for name, tensor in load_file(weights.SHIPPED / f"{part}.safetensors").items()}
    for tensors in runs:
        assert {name: tensor.shape for name, tensor in tensors.items()} == shapes
        assert all(tensor.isfinite().all() for tensor in tensors.values())
    if part in ("restorer", "refiner"):
        assert all(tensor.equal(runs[1][name]) for name, tensor in runs[0].items())


def test_the_shipped_restorer_says_how_it_was_made():
    with safe_open(weights.SHIPPED / "restorer.safetensors", "pt") as file:
        origin = file.metadata()
    assert origin["command"] == f"scripts/train restorer PHOTOS --steps {origin['steps']} --seed {origin['seed']}"
    assert re.fullmatch("[0-9a-f]{40}", origin["commit"])
