"""Run the examples of the README, of docs/ and of every docstring."""

import doctest
import importlib
import pkgutil
import re
import shlex
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest

import jdiode
from jdiode._cli import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MODULES = ["jdiode", *(module.name for module in pkgutil.walk_packages(jdiode.__path__, "jdiode."))]
BLOCK = re.compile(r"^(<!-- not run -->\n)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(plt, "show", lambda: None)
    yield
    plt.close("all")


def run_page(page):
    """Run a page's Python blocks in one namespace, and its ``jdiode`` lines, in their order."""
    text = page.read_text(encoding="utf-8")
    namespace = {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        skipped, language, code = block.groups()
        if skipped:
            continue
        if language == "python":
            # The padding makes a traceback name the page's own line.
            padding = "\n" * text.count("\n", 0, block.start(3))
            exec(compile(padding + code, str(page), "exec"), namespace)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("jdiode "):
                    assert main(shlex.split(line, comments=True)[1:]) == 0, line


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_examples_run(page):
    run_page(page)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_files(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_a_broken_example_fails_unless_marked(tmp_path):
    page = tmp_path / "page.md"
    for block, failure in ("python\n1 / 0", ZeroDivisionError), ("sh\njdiode no", AssertionError):
        page.write_text(f"<!-- not run -->\n```{block}\n```\n")
        run_page(page)
        page.write_text(f"```{block}\n```\n")
        with pytest.raises(failure):
            run_page(page)


@pytest.mark.parametrize("name", MODULES)
def test_docstrings(name):
    module = importlib.import_module(name)
    outcome = doctest.testmod(module, extraglobs={"np": np, "jd": jdiode}, verbose=False)
    assert outcome.failed == 0


def test_every_example_in_the_source_is_found():
    """doctest goes by ``__module__``, which for a public name is not the file that defines it."""
    finder = doctest.DocTestFinder()
    tests = [test for name in MODULES for test in finder.find(importlib.import_module(name))]
    sources = [path.read_text("utf-8") for path in Path(jdiode.__file__).parent.rglob("*.py")]
    assert sum(len(test.examples) for test in tests) == "".join(sources).count(">>> ")
