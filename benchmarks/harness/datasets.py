"""The public sets, and scoring a restorer on one. benchmarks/README.md gives the layout of their folder."""

import re
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from . import awkward, camera, phone
from .scores import half_size_psnr, luma, plain_psnr, rigid_psnr, shifted_psnr


@dataclass(frozen=True)
class Suite:
    folder: str
    metric: Callable[[NDArray, NDArray], float]
    pattern: str = ""
    kernel_size: int | None = None
    """The bound given to methods that need one; the true kernel's size if None."""


SUITES = {
    "levin": Suite("levin", partial(shifted_psnr, border=15, reach=10), kernel_size=31),
    "kohler": Suite("kohler", rigid_psnr),
    "kohler-uniform": Suite("kohler", rigid_psnr, pattern="ker(0[1-7]|12)", kernel_size=49),
    "lai": Suite("lai", partial(shifted_psnr, border=50, reach=40)),
    "pairs": Suite("pairs", partial(rigid_psnr, reach=40)),
    **{f"depth-{kind}": Suite("depth", plain_psnr, f"_{kind}$") for kind in ("real", "rendered")},
    **{kind: Suite("camera", partial(shifted_psnr, border=32, reach=28), f"_{kind}$") for kind in camera.KINDS},
    **{f"fullsize-{kind}": Suite("fullsize", half_size_psnr, f"_{kind}$") for kind in phone.KINDS},
    **{kind: Suite("awkward", partial(shifted_psnr, border=16, reach=12), f"_{kind}$") for kind in awkward.KINDS},
}
SIMULATED = {"camera": camera.make, "fullsize": phone.make, "awkward": awkward.make}


@dataclass(frozen=True)
class Case:
    suite: Suite
    blurred: Path

    @property
    def kernel(self) -> NDArray:
        name = self.blurred.stem if self.suite.folder == "camera" else self.blurred.stem.rsplit("_", 1)[1]
        return np.load(self.blurred.parent.parent / "kernels" / f"{name}.npy")

    @property
    def kernel_size(self) -> int:
        return self.suite.kernel_size or max(self.kernel.shape)

    def psnr(self, image: NDArray) -> float:
        sharp, scene = self.blurred.parent.parent / "sharp", self.blurred.stem.rsplit("_", 1)[0]
        truths = [*sharp.glob(f"{self.blurred.stem}.*"), *sharp.glob(f"{scene}.*")]
        if not truths:
            raise SystemExit(f"{sharp} holds no sharp picture for {self.blurred.name}")
        if self.suite.folder in (*SIMULATED, "depth"):  # in colour, since coloured grain and fringes are faults too
            return self.suite.metric(image.clip(0, 1).astype(np.float32), read(truths[0]))
        return self.suite.metric(luma(image), luma(read(truths[0])))


Restorer = Callable[[NDArray, Case], NDArray]


def read(path: Path) -> NDArray[np.float32]:
    with Image.open(path) as image:
        if image.mode.startswith("I"):
            return np.asarray(image, np.float32) / 65535
        return np.asarray(image if image.mode == "L" else image.convert("RGB"), np.float32) / 255


def pictures_in(folder: Path, *patterns: str) -> list[Path]:
    """The PNG, JPEG and WebP files whose names match every regular expression."""
    paths = sorted([*folder.glob("*.png"), *folder.glob("*.jpg"), *folder.glob("*.webp")])
    if not paths:
        raise SystemExit(f"{folder} holds no pictures: benchmarks/README.md gives the layout of the data folder")
    return [path for path in paths if all(re.search(pattern, path.stem) for pattern in patterns)]


def cases(data: Path, name: str, only: str = "", seed: int = 0) -> list[Case]:
    """`seed` chooses the blurs of the simulated sets, which are made when first needed."""
    suite = SUITES[name]
    folder = data if name == "pairs" and (data / "blurred").is_dir() else data / suite.folder
    if suite.folder in SIMULATED:
        folder = Path(tempfile.gettempdir(), f"unblur-{suite.folder}-{data.resolve().name}-{seed}")
        if not (folder / "complete").exists():
            SIMULATED[suite.folder](data, folder, seed)
            (folder / "complete").touch()
    return [Case(suite, path) for path in pictures_in(folder / "blurred", suite.pattern, only)]


def evaluate(restore: Restorer, chosen: list[Case], *, verbose: bool = False) -> tuple[NDArray, float]:
    """The PSNR of each case, and the mean seconds that restoring one took."""
    scores, seconds = [], []
    for case in chosen:
        blurred, start = read(case.blurred), time.perf_counter()
        restored = restore(blurred, case)
        seconds.append(time.perf_counter() - start)
        scores.append(case.psnr(restored))
        if verbose:
            print(f"{case.blurred.stem:24}{scores[-1]:6.2f} dB {seconds[-1]:7.2f} s", file=sys.stderr)
    return np.array(scores), float(np.mean(seconds))
