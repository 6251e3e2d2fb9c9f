"""Measure unblur's time and memory on two threads, and print the table as Markdown.

Times are in yardsticks: one is an 800×800 float32 real FFT and its inverse, by SciPy on one thread.
"""

import argparse
import os
import platform
from functools import partial
from pathlib import Path

from harness import photos, speed_photo, speed_response, speed_scale, speed_sets
from harness.tables import parse_with_names, print_findings
from harness.timing import Bench, yardstick

_METHODS = ("cho-lee", "l0", "salient", "stochastic")

FIGURES = {
    "sets": speed_sets.sets,
    "default": speed_photo.deblur,
    "sized": partial(speed_photo.deblur, kernel_size=35),
    "fast": partial(speed_photo.deblur, quality="fast"),
    **{method: partial(speed_photo.deblur, method=method, kernel_size=35) for method in _METHODS},
    "varying": speed_photo.varying,
    "field": speed_photo.field,
    "threads": speed_photo.threads,
    "richardson-lucy": speed_photo.against_richardson_lucy,
    "network": speed_photo.network,
    "walk": speed_photo.walk,
    "proposals": speed_photo.proposals,
    "large": speed_scale.large,
    "folder": speed_scale.folder,
    "long-kernel": speed_scale.long_kernel,
    "tiles": speed_scale.tiles,
    "stopping": speed_response.stopping,
    "import": speed_response.importing,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the public sets; without them, simulated photos stand in")
    parser.add_argument("--rounds", type=int, default=3, help="keep the fastest of this many runs (default: 3)")
    parser.add_argument("--quick", action="store_true", help="tiny simulated photos, to see that it runs")
    args = parse_with_names(parser, FIGURES)
    if args.rounds < 1:
        parser.error(f"--rounds must be at least 1, not {args.rounds}")
    if args.data and not args.data.is_dir():
        parser.error(f"--data must be a folder, and {args.data} is not one")

    bench = Bench(args.data, args.rounds, photos.QUICK if args.quick else photos.Scenes())
    machine = f"{platform.system()} on {platform.machine()}, {os.cpu_count()} cores"
    photo = "Köhler's scene 1 under shake 1" if args.data else "simulated"
    print(f"{machine}. One yardstick is {yardstick() * 1e3:.1f} ms. The 800×800 photo is {photo}.\n")
    print_findings(finding for name in args.names for finding in FIGURES[name](bench))


if __name__ == "__main__":
    main()
