"""The real book's notebooks, profiles and records, read without running them."""

import ast
import dis
import inspect
import re

import numpy as np
import pytest
import yaml
from tiny import ROOT

from ttlib.book import exercises, parameters, records, solutions
from ttlib.book.layout import Book, chapter_of, is_experiment
from ttlib.book.runner import notebooks, outdated

BOOK = Book(ROOT, ROOT / "_build")
PROFILED = [
    f"{path.stem}/{name}"
    for path in sorted(ROOT.glob("book/profiles/*.yml"))
    for name in yaml.safe_load(path.read_text()) or {}
]
RECORDED = [f"{path.parent.name}/{path.name}" for path in sorted(ROOT.glob("book/results/*/*/"))]
EXPERIMENTS = [*filter(is_experiment, BOOK.names())]
each_notebook = pytest.mark.parametrize("name", BOOK.names())


def test_the_contents_list_every_notebook():
    listed = re.findall(r"file: notebooks/(\S+)", (ROOT / "_toc.yml").read_text())
    assert listed == BOOK.names()


@each_notebook
def test_every_parameter_is_explained_and_used(name):
    known = parameters.declared(BOOK.notebook(name))
    assert known, "the notebook has no parameters cell"
    assert [each.name for each in known.values() if not each.comment] == []
    cells = notebooks.read(BOOK.notebook(name)).cells
    code = [
        cell.source
        for cell in cells
        if cell.cell_type == "code" and "parameters" not in notebooks.tags(cell)
    ]
    assert set(known) - names_read("\n".join(code)) == set()


def test_a_shadowed_or_overwritten_parameter_is_not_used():
    code = "def f(a): return a + b\n[c for c in d]\ne = 1\nprint(e)\ng = g or 1"
    assert names_read(code) & set("abcdeg") == set("bdg")


@each_notebook
def test_stored_outputs_are_fit_to_publish(name):
    files = [BOOK.notebook(name), BOOK.solutions(name)]
    text = "".join(file.read_text(encoding="utf-8") for file in files if file.exists())
    assert len(text.encode()) < 600_000, "show fewer or smaller figures"
    assert not re.findall(r"[\s\"'`(](?:/tmp|/home|/root|/Users|/work)/\S*", text)
    assert not re.findall(r"<[\w.]+ (?:object )?at 0x|<Figure size|<Axes", text)


@each_notebook
def test_prose_needs_no_role_that_only_sphinx_understands(name):
    cells = notebooks.read(BOOK.notebook(name)).cells
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    assert re.findall(r"\{[a-z:]+\}`", prose) == [], "JupyterLab and Colab would show it raw"


@each_notebook
def test_code_that_shows_fits_the_page(name):
    cells = [cell for cell in notebooks.read(BOOK.notebook(name)).cells if cell.cell_type == "code"]
    shown = [cell.source for cell in cells if "hide-input" not in notebooks.tags(cell)]
    assert [line for line in "\n".join(shown).splitlines() if len(line) > 90] == []


@each_notebook
def test_every_check_fails_its_stub_and_passes_its_solution(name):
    cells, found = notebooks.read(BOOK.notebook(name)).cells, solutions.read(BOOK.solutions(name))
    answers = {
        solutions.number_of(cell): cell.source for cell in cells if solutions.number_of(cell)
    }
    assert answers == {number: each.stub for number, each in found.items()}
    checked = [f"Exercise {number}" for number, each in found.items() if each.check]
    assert notebooks.checks(cells) == [(each, False) for each in checked]
    solved = [cell for each in found.values() for cell in each.solution]
    assert notebooks.checks(solved) == [(each, True) for each in checked]
    assert "Checking it raised" not in BOOK.notebook(name).read_text(encoding="utf-8")


@each_notebook
def test_a_solution_states_its_answer_and_the_check_accepts_those_figures(name, outputs):
    for number, exercise in solutions.read(BOOK.solutions(name)).items():
        stated = re.match(r"\*\*Answer:\*\* (.+)", "".join(exercise.solution[0]["source"]))[1]
        figures = re.findall(r"(−?\d[\d,]*\.?\d*)(%?)", stated)
        values = [
            float(x.replace(",", "").replace("−", "-")) / (100 if p else 1) for x, p in figures
        ]
        if values:
            shaped = np.reshape(values, (3, 3)) if len(values) == 9 else values
            exercises.run_check(number, exercise, shaped, {})
            assert outputs[-1][1]["ttlib"]["passed"], (number, stated)


@each_notebook
def test_a_folded_cell_says_what_it_does(name):
    cells = notebooks.read(BOOK.notebook(name)).cells
    folded = [cell.source for cell in cells if "hide-input" in notebooks.tags(cell)]
    assert [source[:40] for source in folded if not re.match(r"# [A-Z]", source)] == []


@pytest.mark.parametrize("name", sorted({*PROFILED, *RECORDED}))
def test_each_record_has_its_profile_its_tables_and_any_notice(name):
    assert name in BOOK.names() and name in PROFILED and name in map(chapter_of, EXPERIMENTS)
    manifest = records.read_manifest(BOOK.results(name))
    text = BOOK.notebook(name).read_text(encoding="utf-8")
    assert ("outdated" in manifest) == ('"id": "outdated-record"' in text), "mark it again"
    tables = {path.stem for path in BOOK.results(name).glob("*.csv")}
    assert tables == set(manifest.get("tables", {}))


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_an_experiment_shows_its_code_and_never_the_record(name):
    cells = notebooks.read(BOOK.notebook(name)).cells
    assert [cell for cell in cells if "hide-input" in notebooks.tags(cell)] == []
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    assert "Chapter" not in code and "experiment.summarise(" in code
    assert f"experiments/{BOOK.notebook(name).name}" in BOOK.notebook(chapter_of(name)).read_text(
        "utf-8"
    )


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_each_record_is_current_or_marked(name):
    if reason := outdated.mark_of(BOOK, name):
        pytest.xfail(f"it is marked as outdated: {reason}")
    assert outdated.difference(BOOK, name) is None, outdated.remedy([chapter_of(name)])


def names_read(code):
    """The global names whose first value the code reads, before it assigns them itself."""
    read, assigned = set(), set()
    for statement in ast.parse(code).body:
        loads, stores = global_accesses(compile(ast.Module([statement], []), "", "exec"))
        read |= loads - assigned
        assigned |= stores
    return read


def global_accesses(code):
    steps = list(dis.get_instructions(code))
    loads = {step.argval for step in steps if step.opname in ("LOAD_NAME", "LOAD_GLOBAL")}
    for inner in filter(inspect.iscode, code.co_consts):
        loads |= global_accesses(inner)[0]
    return loads, {step.argval for step in steps if step.opname == "STORE_NAME"}
