"""Score unblur on the public sets, and print the tables as Markdown.

Each cell is: mean PSNR in dB (the worst image; how many images lose over 0.5 dB; seconds per image).
"""

import argparse
import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import unblur
from harness import awkward, phone
from harness.datasets import SUITES, Case, Restorer, cases, evaluate, pictures_in, read
from harness.restorers import blind, known, published, richardson_lucy, wiener
from harness.scores import luma, plain_psnr
from harness.tables import parse_with_names, print_table
from numpy.typing import NDArray
from PIL import Image
from unblur import simulate


@dataclass(frozen=True)
class Table:
    title: str
    suites: tuple[str, ...]
    rows: dict[str, list[Restorer]]
    """A row with several restorers shows, for each set, the one with the best mean."""


METHODS = ("stochastic", "l0", "cho-lee", "salient")
TABLES = (
    Table(
        "A simulated phone's own files, of 8 to 12 megapixels",
        tuple(f"fullsize-{kind}" for kind in phone.KINDS),
        {"fullsize": [blind()], "fullsize-fast": [blind(quality="fast")]},
    ),
    Table(
        "A simulated camera's JPEGs",
        ("day", "indoor", "night", "defocus", "roll", "still"),
        {"camera": [blind()], "camera-fast": [blind(quality="fast")], "camera-one-kernel": [blind(varying=False)]},
    ),
    Table("The same, given the kernel", ("day", "indoor", "night", "defocus"), {"camera-known": [known(gamma="auto")]}),
    Table("Small photos that are easy to harm", awkward.KINDS, {"awkward": [blind()]}),
    Table(
        "Real photos, each with a sharp one of the same scene",
        ("pairs",),
        {"pairs": [blind()], **{f"pairs-{method}": [blind(method=method)] for method in METHODS}},
    ),
    Table(
        "A focus that changes with depth",
        ("depth-real", "depth-rendered"),
        {"depth": [blind(where="all")], "depth-best": [blind(where="all", quality="best")], "depth-default": [blind()]},
    ),
    Table(
        "Blind, given nothing",
        ("levin", "kohler", "lai"),
        {
            "default": [blind()],
            "fast": [blind(quality="fast")],
            "best": [blind(quality="best")],
            "one-kernel": [blind(varying=False)],
        },
    ),
    Table(
        "Blind, given a kernel size: 31 on levin, 49 on Köhler's shakes 1 to 7 and 12, the true size on lai",
        ("levin", "kohler-uniform", "lai"),
        {method: [published(method)] for method in ("auto", *METHODS)},
    ),
    Table(
        "Given the kernel: unblur, then scikit-image's Wiener at its best weight and 30 Richardson-Lucy iterations",
        ("levin", "lai"),
        {
            "known": [known()],
            "known-trained": [known(gamma="auto")],
            "known-fast": [known(quality="fast")],
            "known-best": [known(quality="best")],
            "wiener": [wiener(balance) for balance in (0.001, 0.003, 0.01, 0.03, 0.1)],
            "richardson-lucy": [richardson_lucy()],
        },
    ),
)


def compressed(photo: NDArray) -> NDArray:
    file = io.BytesIO()
    Image.fromarray(np.rint(photo * 255).astype(np.uint8)).save(file, "JPEG", quality=75)
    return np.asarray(Image.open(file), np.float32) / 255


SHARP_ROWS: dict[str, Callable[[NDArray], NDArray]] = {
    "sharp": lambda photo: photo,
    "sharp-jpeg": compressed,
    "sharp-noise": lambda photo: simulate.clip(simulate.add_gaussian_noise(photo, 0.02)),
}


def scored_rows(table: Table, names: list[str], sets: list[list[Case]], verbose: bool) -> Iterator[list[str]]:
    inputs = [evaluate(lambda photo, _: photo, chosen)[0] for chosen in sets]
    yield ["the blurred input", *(f"{before.mean():.2f}" for before in inputs)]
    scores: dict[str, list[NDArray]] = {}
    for name in names:
        cells, scores[name] = [], []
        for chosen, before in zip(sets, inputs, strict=True):
            runs = (evaluate(restore, chosen, verbose=verbose) for restore in table.rows[name])
            after, seconds = max(runs, key=lambda run: run[0].mean())
            cells.append(f"**{after.mean():.2f}** ({after.min():.2f}; {(after < before - 0.5).sum()}; {seconds:.2f} s)")
            scores[name].append(after)
        yield [name, *cells]
    if {"default", "one-kernel"} <= scores.keys():
        gains = map(np.subtract, scores["default"], scores["one-kernel"])
        yield ["default, less one-kernel", *(f"{gain.mean():+.2f} ({gain.min():+.2f})" for gain in gains)]


def sharp_row(name: str, paths: list[Path]) -> list[str]:
    unchanged, scores = 0, []
    for path in paths:
        photo = SHARP_ROWS[name](read(path))
        restored = unblur.deblur(photo).image
        unchanged += np.array_equal(restored, photo)
        scores.append(plain_psnr(luma(restored), luma(photo)))
    return [name, f"{unchanged} of {len(paths)}", f"{min(scores):.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "data", type=Path, help="the folder that holds the sets; for the rows of pairs, also a folder of them"
    )
    parser.add_argument("--set", action="append", choices=SUITES, help="only this set; may be repeated")
    parser.add_argument("--only", default="", help="a regular expression on the names of the images")
    parser.add_argument("--seed", type=int, default=0, help="of the simulated sets' blurs")
    parser.add_argument("--verbose", action="store_true", help="print each image's score to standard error")
    args = parse_with_names(parser, [*(name for table in TABLES for name in table.rows), *SHARP_ROWS])

    printed = False
    for table in TABLES:
        names = [name for name in table.rows if name in args.names]
        wanted = [suite for suite in table.suites if names and suite in (args.set or SUITES)]
        if sets := {suite: chosen for suite in wanted if (chosen := cases(args.data, suite, args.only, args.seed))}:
            print(f"{table.title}. Mean dB (worst; images that lose over 0.5 dB; time per image).\n")
            header = ["", *(f"{suite} ({len(chosen)})" for suite, chosen in sets.items())]
            print_table(header, scored_rows(table, names, list(sets.values()), args.verbose))
            printed = True

    names = [name for name in SHARP_ROWS if name in args.names and not args.set]
    if names and (paths := pictures_in(args.data / "sharp", args.only)):
        print("Sharp photos: as they are, as JPEG of quality 75, and with 2% noise. 60 dB stands for identical.\n")
        print_table(["", "Unchanged", "Worst dB against the input"], (sharp_row(name, paths) for name in names))
    elif not printed:
        parser.error("no image matches these names, --set and --only together")


if __name__ == "__main__":
    main()
