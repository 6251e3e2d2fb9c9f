"""Remakes one set of weights from a folder of sharp photos. A run that was stopped goes on from its checkpoint."""

import argparse
import importlib
import shutil
from pathlib import Path

import cv2
import torch

from . import weights


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/train", description=__doc__)
    parser.add_argument("part", choices=("restorer", "refiner", "local", "noise", "policy"))
    parser.add_argument("photos", type=Path, help="a folder of sharp photos, and of .hdr panoramas if there are any")
    parser.add_argument(
        "--steps",
        type=int,
        nargs="+",
        help="at which each cycle of training ends; for noise and policy, the number of simulated photos",
    )
    parser.add_argument("--seed", type=int, default=0, help="of the first weights and of the examples")
    parser.add_argument("--work", type=Path, default=Path("target/training"), help="the folder for checkpoints")
    parser.add_argument("--out", type=Path, default=weights.SHIPPED, help="the folder for PART.safetensors")
    parser.add_argument("--commit", default=weights.commit(), help="to record, where this is a copy without git")
    arguments = parser.parse_args()
    # The pictures are so small that more threads gain little. Train two parts side by side instead.
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    torch.set_flush_denormal(True)
    for folder in (arguments.work, arguments.out):
        folder.mkdir(parents=True, exist_ok=True)
    part, seed = importlib.import_module(f".{arguments.part}", __package__), arguments.seed
    ends, finished = arguments.steps or part.STEPS, arguments.work / f"{arguments.part}.safetensors"
    commits = weights.origin(finished)["commit"].split() if finished.exists() else []

    def told(cycles: int) -> dict[str, str]:
        steps = " ".join(map(str, ends[:cycles]))
        command = f"scripts/train {arguments.part} PHOTOS --steps {steps} --seed {seed}"
        return {"command": command, "commit": " ".join(commits), "seed": str(seed), "steps": steps}

    if ends != sorted(set(ends)):
        parser.error("each number of --steps must be larger than the one before it")
    if commits and weights.origin(finished) != told(len(commits)):
        parser.error(f"{finished} is from `{weights.origin(finished)['command']}`: add to its --steps, or delete it")
    for end in ends[len(commits) :]:
        torch.manual_seed(seed)
        commits.append(arguments.commit)
        weights.save(part.train(arguments.photos, end, finished.with_suffix(".pt"), seed), finished, told(len(commits)))
    if hasattr(part, "MODEL"):
        weights.retrace(part.MODEL(), finished)
    shutil.copy(finished, arguments.out)


main()
