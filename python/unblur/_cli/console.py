"""What the command prints: results on stdout; errors, warnings and progress on stderr."""

import dataclasses
import errno
import json
import os
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TextIO

from .outcome import Outcome, T

# A pipe that was closed, the same on Windows, a stream that is not for writing, and a terminal that has gone.
NOBODY_LISTENS = (errno.EPIPE, errno.EINVAL, errno.EBADF, errno.EIO)
lost_output = threading.Event()
"""Set when results could not be printed for another reason, such as a full disk."""


def replace_closed_streams() -> set[str]:
    """Point them at the null device, and return their names.

    Otherwise the next file to be opened would take a closed one's descriptor, and get what libraries print.
    """
    closed = {
        name
        for name in ("stdin", "stdout", "stderr")
        if getattr(getattr(sys, name), "closed", getattr(sys, name) is None)
    }
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(descriptor)
    for name in closed:
        setattr(sys, name, open(os.devnull, "r+"))  # noqa: SIM115
    lost_output.clear()
    return closed


def hint(options: Mapping[str, Any]) -> str:
    """After a refusal. It names no flag that was just tried."""
    others = ["--where all if the blur differs from place to place"] * ("where" not in options)
    others += ["--quality best"] * (options.get("quality") != "best")
    others += ["--region on a part with clear edges"] * (not options.keys() & {"region", "where"})
    advice = ", or ".join(["--view to see the candidates or draw the blur", *others])
    return f"no blur was found that can be removed safely; try {advice}"


def printable(text: str) -> str:
    """One line, whatever a file is called: control characters and undecodable bytes are spelled out."""
    return "".join(c if c.isprintable() or c in "\u00a0\u202f\u3000" else ascii(c)[1:-1] for c in text)


def say(text: str, stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    try:
        print(printable(text).encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except OSError as error:  # `unblur photos | head` should still restore them all
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        if stream is sys.stdout and error.errno not in NOBODY_LISTENS:
            lost_output.set()
            complain(f"standard output: {error.strerror}")


def complain(text: str) -> None:
    say(f"unblur: {text}", sys.stderr)


def facts(outcome: Outcome) -> dict[str, str]:
    """The figures of a photo that is done, worded for people."""
    restored = outcome.verdict == "restored" and outcome.kernel_size
    return {
        "kernel": "{}x{} px".format(*restored) if restored else "none",
        "noise": f"{outcome.noise:.2%}",
        "time": f"{outcome.seconds:.1f} s",
    }


def tell(outcome: T, line: Callable[[T], str], stream: TextIO, *, as_json: bool) -> None:
    """`line` words an outcome that is done."""
    if outcome.message and outcome.status != "skipped":
        complain(f"{outcome.input}: {'warning: ' * (outcome.status == 'done')}{outcome.message}")
    if as_json:
        say(json.dumps(dataclasses.asdict(outcome)), stream)
    elif outcome.status == "skipped":
        say(f"{outcome.input}: skipped, {outcome.output} exists (--force replaces it)", stream)
    elif outcome.status == "done":
        say(f"{outcome.input}: {line(outcome)}", stream)


def announce(outcome: Outcome, options: Mapping[str, Any], stream: TextIO, *, as_json: bool) -> None:
    may_be_meant = outcome.verdict == "already-sharp" and not options.keys() & {"where", "method"}
    advice = " (--where all also sharpens a background)" * may_be_meant
    line = "{0.verdict}, kernel {kernel}, noise {noise}, {time}" + advice + " -> {0.output}"
    tell(outcome, lambda done: line.format(done, **facts(done)), stream, as_json=as_json)
    if outcome.verdict == "no-reliable-blur" and not as_json:
        complain(f"{outcome.input}: {hint(options)}")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float, str], None] | None]:
    """A `progress` callback, or None if stderr is not a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
    with tqdm(total=1.0, desc=printable(label), bar_format=layout, leave=False, miniters=0) as bar:

        def advance(fraction: float, stage: str) -> None:
            bar.set_postfix_str(stage, refresh=False)
            bar.update(min(fraction, 1) - bar.n)

        yield advance
