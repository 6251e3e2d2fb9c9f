"""A table of numbers as NumPy, MATLAB, Octave, pandas or a spreadsheet in any country saves it."""

import csv
import re

import numpy as np
from numpy.typing import NDArray

from .disk import Unusable
from .text import decoded

NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|nan|inf(inity)?)", re.IGNORECASE)
COMMENT = re.compile(r'\s*"?([#%](?![A-Z/0]+[!?]|N/A)|sep=.)')  # but #DIV/0! and its kind are cells
# A table's is the first of those that part its last lines into the most numbers. None stands for any spaces.
DELIMITERS = (";", "|", "\t", None, ",")

Row = tuple[int, list[str]]
"""A line's number and its cells."""


def parsed_table(data: bytes) -> tuple[NDArray[np.float64], str | None]:
    """The numbers, and a warning if there were empty columns beside them."""
    text = decoded(data).replace("−", "-")
    if re.search(r"[\0-\x08]", text):
        raise Unusable("not a kernel: expected .npy, .npz, a picture, or text in UTF-8 or with a byte-order mark")
    lines = [
        (number, line)
        for number, line in enumerate(text.splitlines(), 1)
        if re.search(r"""[^\s,;|"\x1a]""", line) and not COMMENT.match(line)
    ]
    if not lines:
        raise Unusable("not a kernel: it holds no numbers")
    delimiter = max(DELIMITERS, key=lambda mark: sum(sum(map(_is_number, _cells(x, mark))) for _, x in lines[-9:]))
    written = {number: _cells(line, delimiter) for number, line in lines}
    filled = [(number, _without_empty_end(cells)) for number, cells in written.items()]
    body = _without_headings(filled)
    rows = _without_margins(body)
    first_number, first = rows[0]
    for number, cells in rows:
        for column, cell in enumerate(cells, 1):
            if not _is_number(cell):
                raise Unusable(
                    f"line {number}, column {column}: expected a number, found {repr(cell[:30]) if cell else 'nothing'}"
                )
        if len(cells) != len(first):
            raise Unusable(f"line {number} has {len(cells)} numbers, but line {first_number} has {len(first)}")
    _check_unambiguous(rows, delimiter)
    width, headings = len(dict(filled)[first_number]), [cells for number, cells in filled if number < first_number]
    empty_end = all(len(written[number]) > width for number, _ in rows)
    if empty_end and headings and width < len(headings[-1]) <= len(written[first_number]):
        raise Unusable(f"line {first_number}, column {width + 1}: the column has a name but no numbers; fill in zeros")
    sides = ["first"] * (len(body[0][1]) > len(first)) + ["last"] * empty_end
    warning = f"the {' and the '.join(sides)} column is empty and left out; if it is part of the kernel, fill in zeros"
    return np.array(
        [[float(cell.replace(",", ".")) for cell in cells] for _, cells in rows]
    ), warning if sides else None


def _cells(line: str, delimiter: str | None) -> list[str]:
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if delimiter else line.split()
    return [cell.strip().strip('"').strip() for cell in cells]


def _without_empty_end(cells: list[str]) -> list[str]:
    return cells[: max((place for place, cell in enumerate(cells, 1) if cell), default=0)]


def _is_number(cell: str) -> bool:
    return NUMBER.fullmatch(cell.replace(",", ".")) is not None


def _without_headings(rows: list[Row]) -> list[Row]:
    """Drop a title and column names, and the row labels that pandas and R write under an empty corner."""
    start = next((index for index, (_, cells) in enumerate(rows) if not _is_heading(cells)), None)
    if start is None:
        raise Unusable("not a kernel: it holds no rows of numbers")
    if _counts(rows[start][1][1:]) and rows[start][1][0] == "" and all(cells[0] for _, cells in rows[start + 1 :]):
        start += 1
    heading, body = rows[start - 1][1] if start else [], rows[start:] or rows
    if heading[:1] == [""] and _counts([cells[0] for _, cells in body]):
        return [(number, cells[1:]) for number, cells in body]
    return body


def _is_heading(cells: list[str]) -> bool:
    """Words, perhaps with a number among them. A row of numbers with a slip in it is not one: it must be reported."""
    words = [cell for cell in cells if re.match(r"[^\W\d]", cell) and not _is_number(cell)]
    numbers = [cell for cell in cells if _is_number(cell)]
    return not cells or len(words) > len(numbers)


def _counts(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2, … or 1, 2, 3, …"""
    return bool(cells) and any(cells == [str(first + index) for index in range(len(cells))] for first in (0, 1))


def _without_margins(rows: list[Row]) -> list[Row]:
    """Drop the empty columns to the left of a table that does not start in a sheet's first column."""
    margin = min(next((index for index, cell in enumerate(cells) if cell), 0) for _, cells in rows)
    return [(number, cells[margin:]) for number, cells in rows]


def _check_unambiguous(rows: list[Row], delimiter: str | None) -> None:
    number, first = rows[0]
    others = [cell for _, cells in rows[1:] for cell in cells]
    if len(first) > 2 and _counts(first) and others and all(abs(float(cell.replace(",", "."))) < 1 for cell in others):
        raise Unusable(f"line {number} looks like column numbers, not part of the kernel; delete it")
    if delimiter == "," and all(re.fullmatch(r"0(,\d+)?", ",".join(cells)) for _, cells in rows) and len(first) == 2:
        raise Unusable(f"line {number}: '{','.join(first)}' may be one number or two; use decimal points")
    if all(any(mark in cell for cell in first + others) for mark in ",."):
        number = next(number for number, cells in rows if any("," in cell for cell in cells))
        raise Unusable(f"line {number} has a comma in a number, and other numbers have points; use only decimal points")
