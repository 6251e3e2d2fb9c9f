"""Everything that shows the package in use must run: the examples, the docstrings and the code in the manual."""

import doctest
import importlib
import re
import runpy
import shutil
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest
import unblur
from PIL import Image

ROOT = Path(__file__).resolve().parent.parent
EXAMPLES = ROOT / "examples"
PYTHON_BLOCK = re.compile(r"^( *)```(?:python|py)\b.*\n((?:.*\n)*?)\1```", re.MULTILINE)

SCRIPTS = sorted(EXAMPLES.glob("[!_]*.py"))
PAGES = [
    page
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if PYTHON_BLOCK.search(page.read_text("utf-8"))
]
PACKAGE = Path(unblur.__file__).parent
MODULES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """A working folder that holds photo.jpg, with figures drawn off screen."""
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    shutil.copy(EXAMPLES / "shaken.jpg", tmp_path / "photo.jpg")
    monkeypatch.chdir(tmp_path)
    yield tmp_path
    pyplot.close("all")


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_an_example_writes_the_pictures_that_are_shown(script, folder, monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    monkeypatch.setattr(sys, "argv", [str(script), "--output", str(folder)])
    runpy.run_path(str(script), run_name="__main__")
    pictures = list(folder.glob("pictures/*"))
    assert pictures
    for path in pictures:
        assert (EXAMPLES / "pictures" / path.name).exists(), f"run {script.name} to make its picture"
        with Image.open(path) as picture:
            assert np.asarray(picture).std() > 10


@pytest.mark.parametrize("name", MODULES)
def test_docstring_examples_hold(name):
    failed, attempted = doctest.testmod(importlib.import_module(name), extraglobs={"np": np, "unblur": unblur})
    assert attempted
    assert not failed


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_the_code_on_a_page_runs(page):
    text, namespace = page.read_text("utf-8"), {"__name__": "__main__"}
    for block in PYTHON_BLOCK.finditer(text):
        lines_above = "\n" * text.count("\n", 0, block.start(2))  # so that a traceback points into the page
        exec(compile(lines_above + textwrap.dedent(block[2]), page, "exec"), namespace)
