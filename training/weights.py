"""A trained model as the file that the engine is built with."""

import subprocess
from pathlib import Path

from safetensors import safe_open
from safetensors.torch import load_file, save_file
from torch import nn

from .networks import Stem

SHIPPED = Path(__file__).resolve().parent.parent / "rust" / "weights"


def commit() -> str:
    """Of this checkout, with a mark if the code differs from it."""
    command = ["git", "describe", "--always", "--abbrev=40", "--exclude=*", "--dirty=-modified"]
    try:
        return subprocess.run(command, cwd=SHIPPED, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return "unknown"


def save(model: nn.Module, file: Path, origin: dict[str, str]) -> None:
    """In half precision and PyTorch's layouts, with each stem as the plain convolution that it amounts to."""
    tensors = model.state_dict()
    tensors |= {f"{name}.weight": stem.filters() for name, stem in model.named_modules() if isinstance(stem, Stem)}
    save_file({name: tensor.detach().half().contiguous() for name, tensor in tensors.items()}, file, origin)


def origin(file: Path) -> dict[str, str]:
    with safe_open(file, "pt") as opened:
        return opened.metadata()


def load(model: nn.Module, file: Path) -> None:
    model.load_state_dict(load_file(file))
    for stem in model.modules():
        if isinstance(stem, Stem):
            stem.adopt(stem.weight)
