"""Remake Table I and Fig. 3 and 6 of Xiao et al. 2015, as far as the public data allow.

The table needs Köhler's set, and is scored by the stand-in for its official score. The paper's picture and kernels for
the figures are not public, so others of the same sizes stand in.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from harness import convergence, photos
from harness.datasets import cases, evaluate
from harness.restorers import blind
from harness.tables import parse_with_names, print_table

# For each shake: the paper's kernel width, and its PSNR over four scenes, of the input and of its result.
PUBLISHED = {
    1: (35, 24.89, 32.65),
    2: (35, 27.85, 32.68),
    3: (17, 32.34, 35.35),
    4: (35, 28.09, 33.74),
    5: (35, 29.22, 32.56),
    6: (35, 25.22, 31.74),
    7: (35, 24.94, 30.96),
    12: (49, 23.85, 30.12),
    8: (141, 19.55, 19.79),
    9: (141, 19.82, 21.16),
    10: (141, 20.50, 21.02),
    11: (141, 22.90, 22.88),
}
FIGURES = {"figure-3": convergence.image_walks, "figure-6": convergence.kernel_walks}


def table_rows(data: Path, only: str, quality: str) -> Iterator[list[str]]:
    everything = cases(data, "kohler", only)
    for shake, (width, their_input, their_result) in PUBLISHED.items():
        if chosen := [case for case in everything if case.blurred.stem.endswith(f"ker{shake:02}")]:
            restorers = (lambda photo, _: photo, blind(method="stochastic", kernel_size=width, quality=quality))
            before, after = (np.mean(evaluate(restore, chosen)[0]) for restore in restorers)
            scores = (before, after, after - before, their_input, their_result, their_result - their_input)
            yield [str(shake), str(width), str(len(chosen)), *(f"{score:.2f}" for score in scores)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder that holds kohler/; the table needs it")
    parser.add_argument("--only", default="", help="a regular expression on the names of the images")
    parser.add_argument("--quality", default="balanced", choices=("fast", "balanced", "best"), help="for the table")
    parser.add_argument("--out", type=Path, default=Path(), help="the folder for figure-3.png and figure-6.png")
    parser.add_argument("--quick", action="store_true", help="a tiny picture in the figures, to see that they run")
    args = parse_with_names(parser, [*FIGURES, "table"])
    if "table" in args.names and not args.data:
        parser.error("the table needs --data; without it, name figure-3 or figure-6")
    for name in (name for name in args.names if name in FIGURES):
        args.out.mkdir(parents=True, exist_ok=True)
        walks = FIGURES[name](photos.QUICK if args.quick else photos.Scenes())
        convergence.plot(walks, args.out / f"{name}.png")
        header = ["", "Sweeps", "First energy", "Last energy", "First PSNR", "Last PSNR"]
        print_table(header, ([f"{name}, kernel {index}", *walk.summary()] for index, walk in enumerate(walks, 1)))
    if "table" in args.names:
        header = ["", "Width", "Scenes", "Input", "Result", "Gain", "Their input", "Their result", "Their gain"]
        print("Table I: mean PSNR in dB, by shake.\n")
        print_table(header, table_rows(args.data, args.only, args.quality))


if __name__ == "__main__":
    main()
