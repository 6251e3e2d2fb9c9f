"""Remakes one set of weights from a folder of sharp photos. A run that was stopped goes on from its checkpoint."""

import argparse
import importlib
from pathlib import Path

import cv2
import torch

from . import weights


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/train", description=__doc__)
    parser.add_argument("part", choices=("restorer", "refiner", "sharpness", "noise", "calibration"))
    parser.add_argument("photos", type=Path, help="a folder of sharp photos, and of .hdr panoramas if there are any")
    parser.add_argument(
        "--steps", type=int, help="of training; for noise and calibration, the number of simulated photos"
    )
    parser.add_argument("--seed", type=int, default=0, help="of the first weights and of the examples")
    parser.add_argument("--work", type=Path, default=Path("target/training"), help="the folder for checkpoints")
    parser.add_argument("--out", type=Path, default=weights.SHIPPED, help="the folder for PART.safetensors")
    arguments = parser.parse_args()
    # The pictures are so small that more threads gain little. Train two parts side by side instead.
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(arguments.seed)
    part = importlib.import_module(f".{arguments.part}", __package__)
    for folder in (arguments.work, arguments.out):
        folder.mkdir(parents=True, exist_ok=True)
    steps, seed = arguments.steps or part.STEPS, arguments.seed
    command = f"scripts/train {arguments.part} PHOTOS --steps {steps} --seed {seed}"
    origin = {"command": command, "commit": weights.commit(), "seed": str(seed), "steps": str(steps)}
    model = part.train(arguments.photos, steps, arguments.work / f"{arguments.part}.pt", seed)
    weights.save(model, arguments.out / f"{arguments.part}.safetensors", origin)


main()
