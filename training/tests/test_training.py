"""Each part trains for a few steps, and gives weights of the shipped ones' shapes."""

import importlib
import re
import shutil
import subprocess
import sys

import pytest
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
    ("part", "steps"),
    [("restorer", 3), ("refiner", 3), ("local", 2), ("noise", 12), ("policy", 6)],
)
def test_a_part_trains_and_resumes(part, steps, photos, tmp_path, monkeypatch):
    for name, small in {"local.BATCH": 2, "refiner.BATCH": 2, "restorer.BATCHES": {96: 2, 160: 1}}.items():
        monkeypatch.setattr(f"training.{name}", small)
    train, runs = importlib.import_module(f"training.{part}").train, []
    for run in range(2):
        weights.save(train(photos, steps, tmp_path / f"{part}.pt", 0), tmp_path / f"{run}.safetensors", {})
        runs.append(load_file(tmp_path / f"{run}.safetensors"))
    shapes = {name: tensor.shape for name, tensor in load_file(weights.SHIPPED / f"{part}.safetensors").items()}
    for tensors in runs:
        assert {name: tensor.shape for name, tensor in tensors.items()} == shapes
        assert all(tensor.isfinite().all() for tensor in tensors.values())
    if part in ("restorer", "refiner", "local"):
        assert all(tensor.equal(runs[1][name]) for name, tensor in runs[0].items())


def test_a_later_cycle_goes_on_from_the_weights_alone(photos, tmp_path):
    def train(work, *steps):
        options = ["--work", tmp_path / work, "--out", tmp_path / "out", "--steps", *steps]
        return subprocess.run([sys.executable, "-m", "training", "refiner", photos, *options], capture_output=True)

    def result(work, *steps):
        train(work, *steps).check_returncode()
        return load_file(tmp_path / "out/refiner.safetensors")

    at_once, first = result("a", "3", "6"), result("b", "3")
    shutil.copytree(tmp_path / "out", tmp_path / "c")
    later = result("c", "3", "6")
    assert all(tensor.equal(later[name]) for name, tensor in at_once.items())
    assert not all(tensor.equal(later[name]) for name, tensor in first.items())
    assert weights.origin(tmp_path / "out/refiner.safetensors")["steps"] == "3 6"
    assert b"add to its --steps" in train("c", "4").stderr


def test_the_shipped_restorer_says_how_it_was_made():
    origin = weights.origin(weights.SHIPPED / "restorer.safetensors")
    assert origin["command"] == f"scripts/train restorer PHOTOS --steps {origin['steps']} --seed {origin['seed']}"
    assert re.fullmatch("[0-9a-f]{40}( [0-9a-f]{40})*", origin["commit"])
