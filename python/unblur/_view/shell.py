"""A command as text that can be copied from a page into a shell, whatever its files are called."""

import os
import re
import shlex
import sys
from collections.abc import Iterable
from pathlib import Path


def command_line(words: Iterable[str | Path]) -> str:
    quoted = for_windows if sys.platform == "win32" else for_posix
    return " ".join(quoted(_named(word) if isinstance(word, Path) else word) for word in words)


def for_posix(word: str) -> str:
    """What cannot be seen, or is no text at all, is spelled as bytes, in the $'...' of Bash, Zsh and POSIX 2024."""
    if word.isprintable():
        return shlex.quote(word)
    parts = (
        sign if sign.isprintable() and sign not in "\\'!" else "".join(f"\\{byte:03o}" for byte in os.fsencode(sign))
        for sign in word
    )
    return f"$'{''.join(parts)}'"


def for_windows(word: str) -> str:
    """For PowerShell, which takes curly quotes for straight ones. It suits cmd.exe too, unless it needs single ones."""
    if re.fullmatch(r"[\w./\\:-]+", word):
        return word
    if not re.search('[$`%!"“”„]', word):
        return f'"{word}"'
    return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'"


def _named(path: Path) -> str:
    """So that it is not taken for a flag, or by Zsh for a program to look up."""
    return os.path.join(os.curdir, path) if str(path).startswith(("-", "=")) else str(path)
