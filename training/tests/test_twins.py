"""The engine computes what PyTorch does: with the shipped weights, and on a network that has every kind of layer."""

import importlib
import math

import cv2
import numpy as np
import pytest
import torch
from safetensors import safe_open
from safetensors.torch import save
from torch import nn
from torch.nn import functional

from training import graph, light, refiner, weights
from training.engine import engine, package
from training.local import inputs as local_inputs
from training.local import model as local
from training.networks import Block, Stem, rectified
from training.policy.episodes import Episode
from training.policy.fitting import replays
from training.policy.model import JUDGE, JUDGE_GROUPS, PLANNER, PLANNER_GROUPS, Ensemble, Policy
from training.restorer.model import Problem, Restorer, State
from training.simulator import shakes

PHOTO = cv2.imread(str(weights.SHIPPED.parent.parent / "examples/shaken.jpg")).astype(np.float32) / 300


@pytest.fixture(autouse=True)
def _single_precision():
    """With gradients on, the networks run in bfloat16 where the processor has it."""
    with torch.no_grad():
        yield


def shipped(model, name):
    weights.load(model, weights.SHIPPED / f"{name}.safetensors")
    return model.requires_grad_(False)


def stroke(side):
    kernel = cv2.line(
        np.zeros((side, side), np.float32), (side // 2 - 4, side // 2 - 2), (side // 2 + 3, side // 2 + 2), 1
    )
    return shakes.normalised(cv2.GaussianBlur(kernel, (3, 3), 0.5))


def without_grain(picture, noise):
    """Lee's filter, with which the engine follows the network."""
    detail = picture - cv2.blur(picture, (3, 3))
    power = cv2.blur((detail**2).mean(2), (9, 9))[..., None]
    return picture - detail * (0.3 * noise) ** 2 / np.maximum(power, (0.3 * noise) ** 2)


class EveryLayer(nn.Module):
    GRAPHS = ("forward",)

    def __init__(self):
        super().__init__()
        self.stem, self.small, self.block = nn.Conv2d(3, 16, 4, 2, 1), nn.Conv2d(5, 16, 3, padding=1), Block(16)
        self.down, self.deep, self.up = nn.Conv2d(16, 192, 2, 2), Block(192), nn.ConvTranspose2d(192, 16, 2, 2)
        self.gain, self.gate = nn.Conv2d(7, 192, 1), nn.Conv2d(16, 16, 1)
        self.loop, self.last = nn.Conv2d(16, 16, 3, padding=1), nn.Conv2d(16, 12, 3, padding=1)
        self.narrow, self.grown = nn.Conv2d(192, 7, 1), nn.ConvTranspose2d(7, 3, 2, 2)

    def forward(self, whole, half, quarter):
        fine = self.block(self.stem(whole) + rectified(self.small(half)))
        coarse = self.down(fine)
        coarse = self.deep(coarse + coarse * self.gain(quarter))
        joined = rectified(fine + self.up(coarse)) * torch.sigmoid(self.gate(fine))
        joined = joined + self.loop(joined)
        joined = rectified(joined * joined + fine) * self.loop(fine)
        narrow = quarter + self.narrow(coarse)
        return functional.pixel_shuffle(self.last(joined), 2), narrow, self.grown(narrow), fine


@pytest.mark.parametrize("shape", [(4, 4), (24, 140), (37, 22)])
def test_a_traced_graph(shape, tmp_path):
    torch.manual_seed(0)
    model, file = EveryLayer(), tmp_path / "model.safetensors"
    weights.save(model, file, {})
    weights.load(model, file)

    inputs = [
        3 * torch.randn(depth, math.ceil(shape[0] / scale), math.ceil(shape[1] / scale))
        for depth, scale in ((3, 1), (5, 2), (7, 4))
    ]
    arrays = [planes.permute(1, 2, 0).numpy() for planes in inputs]
    outputs, on_three = (engine().run_graph(file.read_bytes(), "forward", arrays, threads) for threads in (1, 3))
    extended = [
        functional.pad(planes, (0, -planes.shape[2] % multiple, 0, -planes.shape[1] % multiple), "replicate")
        for planes, multiple in zip(inputs, (4, 2, 1), strict=True)
    ]
    for own, other, expected, like in zip(outputs, on_three, model(*extended), (0, 2, 1, 1), strict=True):
        rows, columns = inputs[like].shape[1:]
        np.testing.assert_allclose(own, expected[:, :rows, :columns], atol=1e-4 * float(expected.abs().max()))
        np.testing.assert_array_equal(own, other)


@pytest.mark.parametrize(
    "layers",
    [
        [nn.Conv2d(8, 8, 3)],
        [nn.Conv2d(8, 8, 3, padding=1, padding_mode="reflect")],
        [nn.Conv2d(8, 8, 3, padding=1, groups=8)],
        [nn.Conv2d(8, 8, 1), nn.LeakyReLU(0.2)],
        [nn.Conv2d(8, 8, 1), nn.ReLU()],
        [nn.Conv2d(8, 8, 1), Stem(8, 8)],
    ],
)
def test_what_the_engine_lacks_is_refused(layers):
    with pytest.raises(ValueError, match="the engine can"):
        graph.traced(nn.Sequential(*layers), "forward")


@pytest.mark.parametrize("part", ["restorer", "refiner", "local"])
def test_the_shipped_graphs_are_those_of_the_modules(part):
    model = importlib.import_module(f"training.{part}").MODEL()
    with safe_open(weights.SHIPPED / f"{part}.safetensors", "pt") as opened:
        assert all(opened.metadata()[weights.GRAPH + name] == graph.traced(model, name) for name in model.GRAPHS)


@pytest.mark.parametrize("with_kernel", [False, True])
def test_the_local_restorer(with_kernel):
    photo = np.ascontiguousarray(cv2.blur(PHOTO, (7, 3))[40:168, 100:292])
    kernel = np.roll(np.pad(stroke(9), 2), 1, 1)
    planes = torch.from_numpy(photo).permute(2, 0, 1)[None]
    wiener = local_inputs.wiener_changes(planes, torch.from_numpy(kernel)[None, None]) * with_kernel
    expected = local_inputs.run(shipped(local.Local(), "local"), planes, wiener)

    *change, before, after, _ = engine().restore_locally(photo, kernel if with_kernel else None)
    assert float(expected.change.abs().max()) > 0.05
    np.testing.assert_allclose(change, expected.change[0], atol=1e-3)
    np.testing.assert_allclose([before.mean(), after.mean()], expected.errors.exp().mean((0, 2, 3)), rtol=0.05)


def test_the_refiner():
    patch, kernel = np.ascontiguousarray(PHOTO[60:196, 140:276, 1]), stroke(24)
    expected = shipped(refiner.Refiner(), "refiner")(torch.from_numpy(patch)[None], torch.from_numpy(kernel)[None])[0]
    refined = engine().refine(patch[..., None], kernel)
    np.testing.assert_allclose(refined, expected, atol=0.01 * float(expected.max()))


def test_the_planner_sees_what_the_replay_makes():
    torch.manual_seed(0)
    judges, planners = (
        Ensemble(2, widths, torch.randn(50, widths[0]), torch.zeros(widths[-1]), groups).requires_grad_(False)
        for widths, groups in ((JUDGE, JUDGE_GROUPS), (PLANNER, PLANNER_GROUPS))
    )
    judges.weights[-1].normal_(std=0.1)
    planners.biases[-1] -= 20  # so that it takes no step of its own
    engine().use_policy(save(Policy(judges, planners).half().state_dict()))
    given = package()._input.checked_input(np.ascontiguousarray(PHOTO[40:232, 100:292]), gamma="auto")
    photo, state, runs, proposals = engine().explore(given, ["learned", "depth", "l0_from_best", "other_curve"], "fast")
    engine().use_policy((weights.SHIPPED / "policy.safetensors").read_bytes())
    runs = [(step, -1 if parent is None else parent, seconds) for step, parent, seconds in runs]
    errors = np.ones((len(proposals), 2))
    arrays = photo, [], [1] * 3, runs, *([own[at] for own in proposals] for at in (3, slice(3))), errors
    episode = Episode(*(np.float32(own) for own in arrays))
    assert len(proposals) >= 2
    np.testing.assert_allclose(replays(judges, [episode])[0].state(np.ones(len(runs), bool)), state, atol=0.05)


def test_an_ensemble_is_saved_as_it_was_fitted():
    torch.manual_seed(0)
    rows = 5 + 3 * torch.randn(20, 7)
    ensemble = Ensemble(2, (7, 9, 8, 3), rows, torch.ones(3), [0, 0, 1])
    for parameter in ensemble.parameters():
        parameter.normal_()
    torch.testing.assert_close(
        torch.stack([own(rows) for own in ensemble.plain()]), ensemble(rows), atol=1e-3, rtol=1e-4
    )


@pytest.mark.parametrize("is_encoded", [False, True])
@pytest.mark.parametrize("channels", [1, 3])
def test_the_restorer(is_encoded, channels):
    # Training's scenes wrap around and the engine's do not, so they are compared far inside a plain surround.
    side, middle, kernel = 320, np.s_[128:192, 128:192], stroke(17)
    kernel = (kernel + kernel[::-1, ::-1]) / 2  # the model takes its centre of mass to be its middle
    photo = np.full((side, side, channels), 0.4, np.float32)
    photo[middle] = cv2.resize(PHOTO, (64, 64), interpolation=cv2.INTER_AREA)[..., :channels]
    photo = np.atleast_3d(cv2.filter2D(photo, -1, kernel[::-1, ::-1]))  # or the engine would fade it all to the photo
    restored = np.dstack(
        engine().restore_codes(photo, (kernel[None, None], False), (is_encoded, 0.01, 0.2), "balanced")
    )

    planes, power = torch.from_numpy(photo).permute(2, 0, 1).expand(1, 3, -1, -1), light.POWER if is_encoded else 1.0
    response = torch.from_numpy(shakes.transfer(kernel, (side, side)))[None, None]
    numbers = (torch.full((1, 1, 1, 1), float(number)) for number in (0.01, 0.2, power, channels == 1))
    state = State.of(light.richardson_lucy(planes, response, 1.0, power, 6))
    problem = Problem(planes, torch.ones(1, 1, side, side), torch.fft.irfft2(response), *numbers)
    model = shipped(Restorer(), "restorer")
    for _ in range(2):
        state = model(problem, state)
    expected = without_grain(state.result[0].permute(1, 2, 0).contiguous().numpy(), 0.01)[middle][..., :channels]
    assert np.abs(expected - photo[middle]).max() > 0.05
    # Beyond black and white they differ: the engine bounds its scene before it fades to the photo, and training after.
    np.testing.assert_allclose(restored[middle].clip(0, 1), expected.clip(0, 1), atol=0.001)
