"""Choosing measurements by name, and printing them as Markdown."""

import argparse
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    what: str
    measured: str


def noted(what: str, value: float, unit: str, detail: str = "") -> Finding:
    number = f"{value:,.0f}" if abs(value) >= 50 else f"{value:.2f}"
    return Finding(what, f"{number}{unit} ({detail})" if detail else f"{number}{unit}")


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print each row as soon as it is measured."""
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
    print()


def print_findings(findings: Iterable[Finding]) -> None:
    print_table(("What", "Measured"), ((finding.what, finding.measured) for finding in findings))


def parse_with_names(parser: argparse.ArgumentParser, known: Collection[str]) -> argparse.Namespace:
    """Parse the command line, whose last arguments pick `names` from `known`: all of them by default."""
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of: {', '.join(known)} (default: all)")
    args = parser.parse_intermixed_args()
    if unknown := [name for name in args.names if name not in known]:
        parser.error(f"unknown name {unknown[0]!r}: choose from {', '.join(known)}")
    args.names = args.names or list(known)
    return args
