"""The settings of the random walk, and of the stochastic method's turns."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

from ._checks import integer, items, number
from ._prior import Description, Prior, described

Walk = tuple[float | None, float | None, float | None, float | None, float | None]
"""Sweeps, the first step, acceptance, shrink and tolerance, as the engine takes them."""

# As many as the largest kernel needs.
SCALES = 16
# Xiao et al. start a smoothing prior at a hundred times its last weight, and at no more than this.
HIGHEST_FIRST_WEIGHT = 0.5
_WEIGHTS = ("first_weights", "weight_factors", "weight_limits")
_RANGES = {
    **dict.fromkeys(("image_sweeps", "kernel_sweeps"), (0, 1e6)),
    **dict.fromkeys(("image_step", "kernel_step"), (1e-6, 1)),
    **dict.fromkeys(("acceptance", "tolerance"), (0, 1)),
    "shrink": (0.01, 1),
}


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """The settings of Algorithms 1 and 2 of Xiao et al. 2015. Any that is None keeps its default.

    In `deconvolve` it sets the walk over the image. With `method="stochastic"` it sets the search for the kernel, and
    the defaults named here are those of that search.

    Examples:
        >>> Schedule(turns=5, image_sweeps=1).turns
        5
    """

    turns: int | None = None
    """Updates of the image and then the kernel, at each scale: the paper's T. By default 10; at the two finest
    scales 7, except with `quality="best"`."""
    image_sweeps: float | None = None
    """The most proposals for each pixel in one walk: its N × M, over the number of pixels. By default 2, or 1 with
    `quality="fast"`."""
    kernel_sweeps: float | None = None
    """The same for each tap of the kernel. By default 100."""
    image_step: float | None = None
    """The size of a walk's first proposals, as a share of the image's range: its ed. By default 0.02. It falls by 7%
    from turn to turn."""
    kernel_step: float | None = None
    """The same for the kernel, by default 0.01. It is less for a kernel whose peak is under 1/16, in proportion."""
    acceptance: float | None = None
    """The step shrinks after a round that accepts less than this share of its proposals: its γ. By default 0.1, or 0.02
    for the kernel."""
    shrink: float | None = None
    """The factor by which it then does. By default 0.5."""
    tolerance: float | None = None
    """A walk stops when both its step and its acceptance are below this: its ε. By default 0.001."""
    first_weights: Sequence[float] | None = None
    """For each of `priors`, its weight at the coarsest scale: the paper's θ."""
    weight_factors: Sequence[float] | None = None
    """For each, the factor on its weight from one scale to the next."""
    weight_limits: Sequence[float] | None = None
    """For each, the weight at which it stops falling, or rising."""

    def __post_init__(self) -> None:
        if self.turns is not None:
            integer(self.turns, "turns", 1, 10_000)
        for name, (least, most) in _RANGES.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, number(value, name, least, most))
        for name in _WEIGHTS:
            if (values := getattr(self, name)) is not None:
                if not hasattr(values, "__len__"):
                    raise TypeError(f"{name} must be a list with a number for each prior, not {values!r}")
                each = items(values, name, "a list with a number for each prior", len(values))
                object.__setattr__(self, name, tuple(number(value, f"each of {name}", 0, 1e9) for value in each))


def checked_schedule(schedule: object) -> Schedule:
    if schedule is not None and not isinstance(schedule, Schedule):
        raise TypeError(f"schedule must be an unblur.Schedule, not {type(schedule).__name__}")
    return schedule or Schedule()


def check_image_only(schedule: Schedule) -> None:
    for name in (field.name for field in fields(schedule)):
        if name.startswith(("turns", "kernel", *_WEIGHTS)) and getattr(schedule, name) is not None:
            raise ValueError(f"schedule has {name}, which is for finding a kernel; deconvolve is given one")


def walks(schedule: Schedule) -> tuple[Walk, Walk]:
    """Over the image, and over the kernel."""
    shared = schedule.acceptance, schedule.shrink, schedule.tolerance
    image, kernel = (schedule.image_sweeps, schedule.image_step), (schedule.kernel_sweeps, schedule.kernel_step)
    return (*image, *shared), (*kernel, *shared)


def priors_by_scale(priors: Sequence[Prior] | None, schedule: Schedule) -> list[list[Description]]:
    """Section III-C. A prior's own weight is that of the last restoration, and its limit in the search."""
    last = described(priors, "image")
    for name in _WEIGHTS:
        if (values := getattr(schedule, name)) is not None and len(values) != len(last or ()):
            raise ValueError(f"schedule has {len(values)} {name}, but there are {len(last or ())} priors")
    if last is None:
        return []
    scales: list[list[Description]] = [[] for _ in range(SCALES)]
    for index, prior in enumerate(last):
        own = prior.weight
        highest = max(own, min(100 * own, HIGHEST_FIRST_WEIGHT))
        usual = (own / 5, 2.0, own) if prior.name == "CrossChannel" else (highest, 0.5, own)
        given = (getattr(schedule, name) for name in _WEIGHTS)
        weight, factor, limit = (values[index] if values else value for values, value in zip(given, usual, strict=True))
        for scale in scales:
            scale.append(prior._replace(weight=weight))
            weight = sorted((weight, weight * factor, limit))[1]
    return scales
