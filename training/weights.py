"""A trained model as the file that the engine is built with."""

import subprocess
from pathlib import Path

from safetensors import safe_open
from safetensors.torch import load_file, save_file
from torch import nn

from .graph import traced
from .networks import Stem

SHIPPED = Path(__file__).resolve().parent.parent / "rust" / "weights"
# In the metadata, before the name of each graph.
GRAPH = "graph."


def commit() -> str:
    """Of this checkout, with a mark if the code differs from it."""
    command = ["git", "describe", "--always", "--abbrev=40", "--exclude=*", "--dirty=-modified"]
    try:
        return subprocess.run(command, cwd=SHIPPED, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return "unknown"


def _graphs(model: nn.Module) -> dict[str, str]:
    """A model's `GRAPHS` name those of its methods and submodules that the engine runs."""
    return {GRAPH + name: traced(model, name) for name in getattr(model, "GRAPHS", ())}


def save(model: nn.Module, file: Path, origin: dict[str, str]) -> None:
    """In half precision and PyTorch's layouts, with each stem as the plain convolution that it amounts to."""
    tensors = model.state_dict()
    tensors |= {f"{name}.weight": stem.filters() for name, stem in model.named_modules() if isinstance(stem, Stem)}
    tensors = {name: tensor.detach().half().contiguous() for name, tensor in tensors.items()}
    save_file(tensors, file, origin | _graphs(model))


def retrace(model: nn.Module, file: Path) -> None:
    """Gives a saved file the graphs of the model as it is now written. The tensors stay as they are."""
    tensors = {name: tensor.clone() for name, tensor in load_file(file).items()}
    model.load_state_dict(tensors)  # fails if they do not fit
    save_file(tensors, file, origin(file) | _graphs(model))


def origin(file: Path) -> dict[str, str]:
    with safe_open(file, "pt") as opened:
        return {key: value for key, value in opened.metadata().items() if not key.startswith(GRAPH)}


def load(model: nn.Module, file: Path) -> None:
    model.load_state_dict(load_file(file))
    for stem in model.modules():
        if isinstance(stem, Stem):
            stem.adopt(stem.weight)
