"""With the shipped weights, the engine computes what PyTorch does."""

import cv2
import numpy as np
import pytest
import torch

from training import light, refiner, sharpness, weights
from training.engine import engine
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


def test_the_refiner():
    part, kernel = np.ascontiguousarray(PHOTO[60:196, 140:276, 1]), stroke(24)
    expected = shipped(refiner.Refiner(), "refiner")(part, torch.from_numpy(kernel))
    refined = engine().refine(part[..., None], kernel)
    np.testing.assert_allclose(refined, expected, atol=0.01 * float(expected.max()))


def test_the_sharpness_network():
    part = np.ascontiguousarray(PHOTO[60:156, 140:236, 1])
    expected = shipped(sharpness.Sharpness(), "sharpness")(torch.from_numpy(part)[None, None])
    np.testing.assert_allclose(np.log(engine().blur_length(part[..., None])), torch.cat(expected), atol=0.01)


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
