"""Remakes one set of weights from a folder of sharp photos. A run that was stopped goes on from its checkpoint."""

import argparse
import importlib
from pathlib import Path

import cv2
import torch

from . import weights


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/train", description=__doc__)
    parser.add_argument("part", choices=("restorer", "refiner", "noise", "judge"))
    parser.add_argument("photos", type=Path, help="a folder of sharp photos, and of .hdr panoramas if there are any")
    parser.add_argument("--steps", type=int, help="of training; for noise and judge, the number of simulated photos")
    parser.add_argument("--work", type=Path, default=Path("target/training"), help="the folder for checkpoints")
    parser.add_argument("--out", type=Path, default=weights.SHIPPED, help="the folder for PART.safetensors")
    arguments = parser.parse_args()
    # The pictures are so small that more threads gain little. Train two parts side by side instead.
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    part = importlib.import_module(f".{arguments.part}", __package__)
    for folder in (arguments.work, arguments.out):
        folder.mkdir(parents=True, exist_ok=True)
    model = part.train(arguments.photos, arguments.steps or part.STEPS, arguments.work / f"{arguments.part}.pt")
    weights.save(model, arguments.out / f"{arguments.part}.safetensors")


main()
