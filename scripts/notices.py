"""Write CRATES.txt: the licences of the Rust crates that are built into the extension, on any platform."""

import json
import re
import subprocess
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
NOTICE = re.compile(r"(LICEN[CS]E|COPYING|COPYRIGHT|NOTICE|UNLICENSE)([-_.](?!rs$).*)?", re.IGNORECASE)
INTRODUCTION = """\
unblur's extension contains these Rust crates, and Rust's standard library (MIT OR Apache-2.0, by the Rust Project
Developers). Their notices follow the list. scripts/notices.py writes this file.
"""


def cargo(*words: str) -> str:
    command = ["cargo", *words, "--locked", "--features", "python"]
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout


def main() -> None:
    tree = cargo("tree", "--target", "all", "--edges", "normal,no-proc-macro", "--prefix", "none")
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    lines, holders = [INTRODUCTION], defaultdict(list)
    for crate in sorted(json.loads(cargo("metadata", "--format-version", "1"))["packages"], key=lambda c: c["name"]):
        if crate["source"] and (crate["name"], f"v{crate['version']}") in linked:
            authors = ", ".join(author.split(" <")[0] for author in crate["authors"])
            facts = (f"{crate['name']} {crate['version']}", crate["license"], authors, crate["repository"])
            lines.append("; ".join(filter(None, facts)))
            for file in sorted(Path(crate["manifest_path"]).parent.rglob("*")):
                if NOTICE.fullmatch(file.name) and file.is_file():
                    holders[file.read_text("utf-8").strip("\n")].append(crate["name"])
    for text, names in holders.items():
        lines += ["", "=" * 80, ", ".join(dict.fromkeys(names)), "=" * 80, "", text]
    (ROOT / "CRATES.txt").write_text("\n".join(lines) + "\n", "utf-8")


if __name__ == "__main__":
    main()
