"""A trained model as the file that the engine is built with."""

from pathlib import Path

from safetensors.torch import load_file, save_file
from torch import nn

from .networks import Stem

SHIPPED = Path(__file__).resolve().parent.parent / "rust" / "weights"


def save(model: nn.Module, file: Path) -> None:
    """In half precision and PyTorch's layouts, with each stem as the plain convolution that it amounts to."""
    tensors = model.state_dict()
    tensors |= {f"{name}.weight": stem.filters() for name, stem in model.named_modules() if isinstance(stem, Stem)}
    save_file({name: tensor.detach().half().contiguous() for name, tensor in tensors.items()}, file)


def load(model: nn.Module, file: Path) -> None:
    model.load_state_dict(load_file(file))
    for stem in model.modules():
        if isinstance(stem, Stem):
            stem.adopt(stem.weight)
