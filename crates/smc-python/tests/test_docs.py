"""The docs' examples and the notebook run, and print what they show."""

import doctest

import nbformat
from nbclient import NotebookClient

import smc_ctmc as smc

FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def test_the_python_page(root):
    # A fence would count as a part of the output before it.
    text = (root / "docs/python.md").read_text(encoding="utf-8").replace("```", "\n")
    test = doctest.DocTestParser().get_doctest(text, {}, "python.md", "python.md", 0)
    failed, attempted = doctest.DocTestRunner(optionflags=FLAGS).run(test)
    assert failed == 0 and attempted > 15


def test_the_packages_own_example():
    failed, attempted = doctest.testmod(smc, optionflags=FLAGS)
    assert failed == 0 and attempted > 0


def test_the_notebook_goes_from_a_model_to_a_repair_and_a_map(root):
    notebook = nbformat.read(root / "docs/tour.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    kinds = [kind for output in outputs for kind in output.get("data", {})]
    assert kinds.count("text/html") >= 1 and kinds.count("image/svg+xml") >= 2
