"""What all priors share, and the form in which the engine takes them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from ._checks import number


class Description(NamedTuple):
    name: str
    weight: float
    parameter: float = 0
    function: Callable[[Any], Any] | None = None
    address: int | None = None
    colors: Sequence[Sequence[float]] = ()


@dataclass(frozen=True)
class Prior:
    weight: float

    _subjects: ClassVar[tuple[str, ...]] = ("image",)

    def __post_init__(self) -> None:
        number(self.weight, "weight", 0, 1e9)
        self._parameter()

    def _parameter(self) -> float:
        """The prior's one number besides its weight, checked."""
        return 0

    def _description(self, strength: float) -> Description:
        known = next(kind for kind in type(self).__mro__ if kind.__module__.startswith("unblur."))
        return Description(known.__name__, self.weight / strength, float(self._parameter()))


def described(priors: Sequence[Prior] | None, subject: str, strength: float = 1) -> list[Description] | None:
    """The priors for an "image" or for a "kernel"."""
    if priors is None:
        return None
    name, other = ("priors", "kernel_priors") if subject == "image" else ("kernel_priors", "priors")
    if not isinstance(priors, list | tuple):
        raise TypeError(f"{name} must be a list of priors from unblur.priors, not {type(priors).__name__}")
    for prior in priors:
        if not isinstance(prior, Prior):
            raise TypeError(f"{name} must hold priors from unblur.priors, not {prior!r}")
        if subject not in prior._subjects:
            raise ValueError(f"{name} holds {type(prior).__name__}, which belongs in {other}")
    return [prior._description(strength) for prior in priors]
