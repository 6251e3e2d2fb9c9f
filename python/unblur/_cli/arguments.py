"""The command's flags. An option that is not given is not passed on, so that its default lives in the API alone."""

import argparse
import math
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn, get_args

import unblur

from .._files.compression import checked_compression
from .._files.formats import output_suffix
from .._limits import MAX_KERNEL
from .._options import Method, Quality
from .console import printable
from .photo import Region
from .pipes import DASH

DESCRIPTION = """\
examples:
  unblur photo.jpg                           writes photo-unblurred.jpg beside it
  unblur holiday/ -o sharp/ --report r.html  a folder, with a page to compare
  unblur photo.jpg --where all               also a missed focus, or what moved
  unblur --view [photo.jpg]                  see it and steer it, in the browser
  unblur --check holiday/                    which photos are blurred?
  unblur first.jpg --save-kernel shake.npy   estimate the blur on one photo...
  unblur rest/ --kernel shake.npy            ...and remove it from the others

Removes camera shake from JPEG, PNG, TIFF, HEIC, AVIF, camera RAW and more."""
EPILOG = "exit status: 0 done or skipped, 1 a photo failed, 2 bad usage, 130 interrupted"

BLIND_OPTIONS = ("kernel_size", "method", "region", "chromatic", "varying")
KNOWN_KERNEL_OPTIONS = ("sweeps", "warm_start", "background")
COMMON_OPTIONS = ("where", "quality", "strength", "noise", "white_level", "saturation", "gamma", "seed", "threads")
# What has no meaning in each of the other modes.
EXCLUDED = {
    "check": ("output", "format", "compression", "save_kernel", "kernel", "strength"),
    "view": ("report", "save_kernel", "json"),
}


def _checked(parse: Callable[[str], Any], valid: Callable[[Any], bool], expected: str) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        try:
            if valid(value := parse(text)):
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"expected {expected}, not {text!r}")

    return convert


def _integers(text: str) -> tuple[int, ...]:
    return tuple(int(part) for part in text.lower().replace("×", ",").replace("x", ",").split(","))


def _region(text: str) -> Region:
    parts = re.split("[,x×]", text.lower())
    return Region(tuple(float(part[:-1]) / 100 if part.endswith("%") else int(part) for part in parts))


def _is_inside(box: Region) -> bool:
    shares = [part if isinstance(part, float) else 0 for part in box.parts]
    return all(shares[axis] + shares[axis + 2] <= 1 + 1e-9 for axis in (0, 1))


def _poisson(text: str) -> Any:
    return unblur.Poisson(*map(float, text.split(",", 1)))


positive = _checked(float, lambda value: 0 < value < math.inf, "a positive number")
fraction = _checked(float, lambda value: 0 <= value < 1, "a fraction of white, such as 0.01")
count = _checked(int, lambda value: value > 0, "a positive whole number")
natural = _checked(int, lambda value: 0 <= value < 2**64, "a whole number, 0 or more")
poisson = _checked(_poisson, lambda _: True, "a positive PEAK, or PEAK,READ_NOISE")
gamma = _checked(
    lambda text: text.lower() if text.lower() in ("auto", "none", "srgb") else float(text),
    lambda value: isinstance(value, str) or 0 < value < math.inf,
    "auto, none, srgb or a positive number",
)
background = _checked(
    lambda text: "none" if text.lower() == "none" else float(text),
    lambda value: value == "none" or math.isfinite(value),
    "a level in the photo's own values, or none",
)
suffix = _checked(output_suffix, bool, "jpg, png, tif, webp, avif, heic, jxl, bmp, pgm, ppm or fits")
compression = _checked(
    lambda text: checked_compression(int(text) if text.isdigit() else text.lower()), bool, "1 to 100, or lossless"
)
size = _checked(
    lambda text: _integers(text) * 2 if text.strip().isdigit() else _integers(text),
    lambda sides: len(sides) == 2 and all(1 <= side <= MAX_KERNEL for side in sides),
    f"N or HEIGHTxWIDTH, from 1 to {MAX_KERNEL}",
)
region = _checked(
    _region,
    lambda box: len(box.parts) == 4 and min(box.parts[:2]) >= 0 and min(box.parts[2:]) > 0 and _is_inside(box),
    "TOP,LEFT,HEIGHT,WIDTH within the photo, in pixels or with %",
)


def where(text: str) -> str | Region | Path:
    """What is not a word or numbers is a file's name."""
    if text.lower() == "all":
        return "all"
    box: Region | None = region(text) if re.fullmatch(r"[-\d.%,x× ]+", text.lower()) else None
    return box or Path(text)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """It quotes the arguments, which `unblur *` takes from the names of files."""
        super().error(printable(message))


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="unblur",
        usage="unblur PHOTO_OR_FOLDER... [-o OUT] [options]",
        description=DESCRIPTION,
        epilog=EPILOG,
        formatter_class=lambda prog: argparse.RawDescriptionHelpFormatter(prog, max_help_position=26),
        allow_abbrev=False,  # an abbreviation would stop working when a later flag shares it
    )
    parser.add_argument("inputs", nargs="*", help=argparse.SUPPRESS)
    parser.add_argument("--version", action="version", version=f"unblur {unblur.__version__}")

    add = parser.add_argument_group("in place of restoring").add_mutually_exclusive_group().add_argument
    add("--view", action="store_true", help="open a page to compare, try other blurs, and save")
    add("--check", action="store_true", help="only tell how blurred each photo is")

    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", metavar="OUT", help="a file, a folder for the results, or - for a pipe")
    add("-f", "--force", action="store_true", help="replace existing outputs (never an input)")
    add("-r", "--recursive", action="store_true", help="also do subfolders, and mirror them under OUT")
    add("--format", type=suffix, metavar="EXT", help="jpg, png, tif, webp, avif, heic, jxl, bmp or ppm")
    add("--compression", type=compression, metavar="Q", help="1 (smallest) to 100 (best), or lossless")
    add("--report", type=Path, metavar="FILE.html", help="write a page of thumbnails, with before and after")
    add("--save-kernel", type=Path, metavar="FILE", help="save the blur as .npy, .npz, .png, .tif or .csv")
    add("--json", action="store_true", help="print one JSON object for each photo")

    add = parser.add_argument_group("finding the blur").add_argument
    add("--where", type=where, metavar="PLACE", help="all, T,L,H,W, or a picture that is white there")
    add("--kernel-size", type=size, metavar="N", help="longest shake in pixels, N or HxW (default: found)")
    add("--region", type=region, metavar="T,L,H,W", help="estimate from this part, in pixels or %%")
    add("--varying", action="store_true", default=None, help="the blur changes across the frame")
    add("--no-varying", dest="varying", action="store_false", default=None, help="it does not (default: found)")
    add("--chromatic", action="store_true", default=None, help="the blur differs between the colours")
    add("--method", choices=get_args(Method), metavar="NAME", help=", ".join(get_args(Method)))

    add = parser.add_argument_group("using a known blur").add_argument
    add("--kernel", type=Path, metavar="BLUR", help="a file, line:LENGTH,ANGLE, disk:RADIUS or gaussian:SIGMA")
    add("--background", type=background, metavar="V", help="the sky's level, or none (default: found)")
    add("--sweeps", type=positive, metavar="N", help="proposals per pixel in the random walk")
    add("--no-warm-start", dest="warm_start", action="store_false", default=None, help="walk from the blurred photo")

    add = parser.add_argument_group("restoring").add_argument
    add("--quality", choices=get_args(Quality), metavar="LEVEL", help="fast, balanced (default) or best")
    add("--strength", type=positive, metavar="X", help="above 1 is sharper and noisier, below 1 smoother")
    add("--noise", type=fraction, metavar="SIGMA", help="noise as a fraction of white (default: measured)")
    add("--poisson", type=poisson, metavar="PEAK[,READ]", help="photon noise: photons at white, and read noise")
    add("--gamma", type=gamma, metavar="CURVE", help="the tone curve: auto, none, srgb or an exponent")
    add("--mask", type=Path, metavar="FILE", help="a picture that is black where pixels are missing")
    add("--white-level", type=positive, metavar="V", help="the value of white, such as 4095 for 12 bits")
    add("--no-saturation", dest="saturation", action="store_false", default=None, help="white pixels are not clipped")
    add("--seed", type=natural, metavar="N", help="the same seed gives the same result")
    add("--threads", type=count, metavar="N", help="default: all cores")
    return parser


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """The arguments, with those for `deblur` or `deconvolve` gathered in `options`. Exits with 2 on bad usage."""
    parser = build_parser()
    words = list(sys.argv[1:] if argv is None else argv)
    # Python before 3.12.7 forgets "--" when flags may stand between the photos.
    arguments = parser.parse_args(words) if "--" in words else parser.parse_intermixed_args(words)
    if not (arguments.inputs or arguments.view):
        parser.error("give a photo or a folder, or --view for a page to drop photos on")
    if not arguments.inputs and arguments.output:
        parser.error("-o needs a photo or a folder; the results of photos dropped on the page are downloaded")
    if arguments.poisson is not None:
        if arguments.noise is not None:
            parser.error("--noise and --poisson both describe the noise; give one")
        arguments.noise = arguments.poisson
    if arguments.where == "all" and (arguments.kernel or arguments.poisson or arguments.method not in (None, "auto")):
        parser.error("--where all cannot be used with --kernel, --poisson or a named --method; give a box or a picture")
    if arguments.where not in (None, "all") and arguments.region:
        parser.error("--where and --region both say where to seek the blur; give one")
    arguments.pictures = [path for path in (arguments.mask, arguments.where) if isinstance(path, Path)]
    if arguments.varying and arguments.chromatic:
        parser.error("--varying and --chromatic cannot be combined")
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    for name in BLIND_OPTIONS if arguments.kernel else KNOWN_KERNEL_OPTIONS:
        if name in given:
            flag = ("--no-" if given[name] is False else "--") + name.replace("_", "-")
            parser.error(f"{flag} {'cannot be used with' if arguments.kernel else 'needs'} --kernel")
    for mode, others in EXCLUDED.items():
        for name in others if getattr(arguments, mode) else ():
            if getattr(arguments, name) not in (None, False):
                parser.error(f"--{name.replace('_', '-')} cannot be used with --{mode}")
    _settle_pipes(parser, arguments)
    names = BLIND_OPTIONS + KNOWN_KERNEL_OPTIONS + COMMON_OPTIONS
    arguments.options = {name: given[name] for name in names if name in given}
    if arguments.gamma == "none":
        arguments.options["gamma"] = None
    if arguments.background == "none":
        arguments.options["background"] = False
    return arguments


def _settle_pipes(parser: argparse.ArgumentParser, arguments: argparse.Namespace) -> None:
    arguments.reads_pipe = DASH in arguments.inputs
    if arguments.reads_pipe and len(arguments.inputs) > 1:
        parser.error("- reads one photo from standard input, and cannot be given with others")
    if arguments.reads_pipe and arguments.output is None and not arguments.check:
        arguments.output = DASH
    if arguments.view and (arguments.reads_pipe or arguments.output == DASH):
        parser.error("--view needs files, and cannot be used with -")
    arguments.inputs = [Path(name) for name in arguments.inputs]
