"""Every notebook runs without a warning, and is stored with the outputs of a clean run."""

import re
from itertools import pairwise

import nbformat
import pytest

from notebooks.refresh import METADATA, NOTEBOOKS, execute

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def text(path):
    cells = nbformat.read(path, as_version=4).cells
    return "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")


def outputs(notebook):
    return [output for cell in code_cells(notebook) for output in cell.outputs]


def pictures(notebook):
    return [x.data["image/png"] for x in outputs(notebook) if "image/png" in x.get("data", {})]


def complaints(notebook):
    return [x for x in outputs(notebook) if x.output_type == "error" or x.get("name") == "stderr"]


@pytest.mark.slow
@each_notebook
def test_runs(path, tmp_path):
    fresh = execute(path, tmp_path)
    # Other libraries' notices depend on the machine, as when PyTensor finds no BLAS.
    ours = re.compile(r"\b(Convergence|Data|Forecast|Performance|Spec)Warning")
    assert not [x.text for x in complaints(fresh) if ours.search(x.text)]
    assert len(pictures(fresh)) == len(pictures(nbformat.read(path, as_version=4)))


@each_notebook
def test_is_stored_after_one_clean_run(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    counts = [cell.execution_count for cell in code_cells(notebook)]
    assert counts == list(range(1, len(counts) + 1))
    assert notebook.metadata == METADATA
    assert not complaints(notebook)
    assert pictures(notebook)
    assert path.stat().st_size < 300_000


@each_notebook
def test_has_one_title_and_skips_no_heading_level(path):
    levels = [len(marks) for marks in re.findall(r"^(#+) ", text(path), flags=re.MULTILINE)]
    assert levels[0] == 1
    assert levels.count(1) == 1
    assert all(after <= before + 1 for before, after in pairwise(levels))


@each_notebook
def test_links_lead_to_files(path):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", text(path))
    assert not [target for target in targets if not (path.parent / target).is_file()]


def test_the_index_lists_every_notebook():
    index = NOTEBOOKS[0].with_name("README.md").read_text(encoding="utf-8")
    assert re.findall(r"\((\S+\.ipynb)\)", index) == [path.name for path in NOTEBOOKS]
