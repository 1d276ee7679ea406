"""The notebooks run, and their stored copies are fit to be read without running."""

import ast
import json
import re

import nbformat
import pytest
from nbclient import NotebookClient

import fastopt
from tests.helpers import ROOT

FOLDER = ROOT / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))
PLOTLY = "application/vnd.plotly.v1+json"
MACHINE_TRACES = r"/(home|Users|root|tmp|work|var|opt)/|[A-Z]:\\\\|site-packages|\d{4}-\d\d-\d\dT"


def each_of(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.stem)


def read(path):
    return nbformat.read(path, as_version=4)


def cells_of(notebook, kind):
    return [cell for cell in notebook.cells if cell.cell_type == kind]


def outputs_of(notebook):
    return [output for cell in cells_of(notebook, "code") for output in cell.outputs]


def pictures_in(outputs):
    return [
        output["data"]["image/png"] for output in outputs if "image/png" in output.get("data", {})
    ]


@pytest.fixture
def execute(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")  # so that the kernel draws inline, as it does for a user
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    resources = {"metadata": {"path": tmp_path}}
    return lambda notebook: NotebookClient(notebook, timeout=300, resources=resources).execute()


@pytest.mark.slow
@each_of(NOTEBOOKS)
def test_it_runs_and_draws_every_picture(path, execute):
    fresh = execute(read(path))
    assert len(pictures_in(outputs_of(fresh))) == len(pictures_in(outputs_of(read(path))))


def test_the_solvers_log_lands_in_the_cell():
    texts = [each.get("text", "") for each in outputs_of(read(FOLDER / "2-exact-solutions.ipynb"))]
    assert "BestBound" in "".join(texts)


def test_the_explorer_is_stored_with_its_slider():
    shown = [each.get("data", {}) for each in outputs_of(read(FOLDER / "4-frontier.ipynb"))]
    figure, *_ = (data[PLOTLY] for data in shown if PLOTLY in data)
    assert len(figure["layout"]["sliders"][0]["steps"]) > 3


@each_of(NOTEBOOKS)
def test_it_is_stored_after_one_clean_run(path):
    notebook = read(path)
    nbformat.validate(notebook)
    counts = [cell.execution_count for cell in cells_of(notebook, "code")]
    assert counts == list(range(1, len(counts) + 1))
    assert pictures_in(outputs_of(notebook))
    for output in outputs_of(notebook):
        assert output["output_type"] != "error"
        assert output.get("name") != "stderr"
    assert path.stat().st_size < 300_000


@each_of(NOTEBOOKS)
def test_it_holds_no_trace_of_the_machine(path):
    without_pictures = re.sub(r'"image/png": "[^"]*"', "", json.dumps(read(path)))
    assert re.search(MACHINE_TRACES, without_pictures) is None
    assert "://" not in without_pictures


@each_of(NOTEBOOKS)
def test_it_uses_only_the_public_api(path):
    code = "\n".join(cell.source for cell in cells_of(read(path), "code"))
    for node in ast.walk(ast.parse(code)):
        match node:
            case ast.Import(names=names):
                assert not any(re.match(r"fastopt\S", alias.name) for alias in names)
            case ast.ImportFrom(module=module):
                assert not module.startswith("fastopt")
            case ast.Attribute(value=ast.Name(id="fastopt"), attr=name):
                assert name in fastopt.__all__
            case ast.Attribute(attr=name):
                assert not name.startswith("_")


@each_of(NOTEBOOKS)
def test_its_question_is_listed(path):
    texts = [cell.source for cell in cells_of(read(path), "markdown")]
    question = texts[0].splitlines()[0].removeprefix("# ")
    assert f"({path.name}) | {question} |" in (FOLDER / "README.md").read_text("utf-8")
