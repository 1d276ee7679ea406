"""The examples in the docs run as they stand, and their links lead somewhere."""

import json
import re
import runpy
import shlex
from pathlib import Path

import pytest

from tests.helpers import ROOT

PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    *ROOT.glob("[!.]*/README.md"),
    *sorted(ROOT.glob("docs/*.md")),
]


def examples(page):
    """Python blocks and fastopt commands, in order. `.ci/run` runs the README's set-up lines."""
    blocks = re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    for language, block in blocks:
        if language == "python":
            yield block
        else:
            lines = block.replace("\\\n", "").replace("&& .venv/bin/", "\n").splitlines()
            yield from (
                shlex.split(x, comments=True)[1:] for x in lines if x.startswith("fastopt ")
            )


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if any(examples(page))], ids=name_of)
def test_examples_run(page, cli):
    """A block marked `text output` is part of what the page's commands print."""
    names, printed = {}, []
    for example in examples(page):
        if isinstance(example, str):
            exec(example, names)
        else:
            outcome = cli(*map(Word, example))
            assert outcome.code == 0, outcome.err
            printed += [line.split() for line in outcome.out.splitlines()]
    for block in re.findall(r"^```text output\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        shown = [line.split() for line in block.splitlines() if line.strip(" .")]
        assert [" ".join(words) for words in shown if words not in printed] == []


class Word(str):
    """Text that the `cli` fixture does not split."""


def prose_of(page):
    if page.suffix == ".md":
        return page.read_text("utf-8")
    cells = json.loads(page.read_bytes())["cells"]
    return "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [*PAGES, *sorted(ROOT.glob("notebooks/*.ipynb"))], ids=name_of)
def test_links_lead_somewhere(page):
    for link in re.findall(r"""(?:\]\(|src=")(?!https?:)([^)"]+)""", prose_of(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert (target.exists(), target.resolve().is_relative_to(ROOT)) == (True, True), link
        assert not anchor or anchor in anchors(target), link


def test_jupyter_is_started_where_those_links_reach():
    page = (ROOT / "notebooks" / "README.md").read_text("utf-8")
    assert re.findall(r"jupyter lab (\S+)", page) == ["--notebook-dir=."]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_formulas_show_in_jupyterlab_and_on_github(page):
    """JupyterLab has no math fence, and GitHub takes the backslash off punctuation."""
    text = page.read_text("utf-8")
    formulas = " ".join(re.findall(r"\$\$.*?\$\$", text, re.S))
    assert ("```math" in text, re.findall(r"\\[{},;]", formulas)) == (False, [])


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [name_of(page) for page in PAGES[1:] if f"({name_of(page)})" not in readme] == []


def test_the_reference_matches_the_code():
    for name, text in runpy.run_path(str(ROOT / "docs" / "reference.py"))["pages"]().items():
        assert Path(ROOT, "docs", name).read_text("utf-8") == text, "Run python docs/reference.py"


def test_the_reference_has_no_blank_entry():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert re.findall(r"^(?:`\.|- `)[^`]+`:?$", page, re.M) == []
