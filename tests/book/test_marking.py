"""A class: exporting a teacher's own chapter, working in the copy, and marking what comes back."""

import copy
import csv
import io
import json
import re
import shutil

import nbformat
import pytest
from tiny import add_course, add_notebook, shown

from ttlib.book.runner import notebooks
from ttlib.book.runner.kernels import execute
from ttlib.cli import main


@pytest.fixture
def handout(book, tmp_path):
    """The teacher has answered the first exercise, and saved. Nothing was ever run."""
    work = notebooks.read(path := add_course(book))
    work.cells[-2].source = "x = 2 * 2\nchapter.check(1, x)"
    work.cells.insert(-1, nbformat.v4.new_code_cell("tried = 2 * 2"))
    notebooks.write(work, path)
    add_notebook(book, "part/Untitled", "2 * 2")
    assert main(["export", str(tmp_path / "class"), "part/a"]) == 0
    return tmp_path / "class"


def marks(folder, capsys, *options):
    capsys.readouterr()
    assert main(["mark", str(folder), *options]) == 0
    return {row.pop("file"): row for row in csv.DictReader(io.StringIO(capsys.readouterr().out))}


def test_an_export_holds_no_answer_and_no_solution(handout):
    texts = [path.read_text() for path in handout.rglob("*.ipynb")]
    assert len(texts) == 4 and not re.findall(r"2 \* 2|2 \+ 2|Hush", "".join(texts))
    assert "Count." not in (handout / "part/a.ipynb").read_text()


def test_every_link_of_an_export_leads_to_a_file_in_it(handout):
    linked = re.findall(r"\]\(([^)#]+)", (handout / "part/a.ipynb").read_text())
    targets = {(handout / "part" / link).resolve() for link in linked}
    assert targets == {handout / "_book/notebooks/part/b.ipynb", handout / "_book/book/index.md"}
    assert all(target.is_file() for target in targets)


def test_a_teachers_own_chapter_runs_in_the_export_without_the_book(book, handout, monkeypatch):
    monkeypatch.chdir(handout)
    shutil.rmtree(book.root)
    work = notebooks.read(handout / "part/a.ipynb")
    work.cells[-2].source = "chapter.check(1, 4); chapter.solution(1)"
    notebooks.write(execute(work, handout / "part", {})[0], handout / "ran.ipynb")
    said = shown(handout / "ran.ipynb")
    assert "From the record." in said and "beside the notebook" in said
    assert "1: correct" in said and "without its solutions" in said and "2: not yet" in said


def test_each_file_is_marked_by_the_teachers_checks_whatever_the_others_hold(handout, capsys):
    work = notebooks.read(handout / "part/a.ipynb")
    work.cells[-3].source += "\n1 / 0"
    work.cells[-2].source = "x = 2 + 2"
    work.cells[-1].source = "y = 5\nchapter.check(2, y)\nchapter.solution(2)"
    notebooks.write(work, handout / "part/=1+1.ipynb")
    checks = handout / "_book/notebooks/part/solutions/a.ipynb"
    checks.write_text(checks.read_text().replace("check(answer, 4", "check(4, 4"))
    (handout / "part/a.ipynb").unlink()
    damaged = json.loads(nbformat.writes(work)) | {"cells": [{"cell_type": "code"}]}
    for at, text in enumerate(["{", "[]", "null", '{"nbformat": 4}', json.dumps(damaged)]):
        (handout / f"broken{at}.ipynb").write_text(text)
    found = marks(handout, capsys)
    assert list(found.pop("part/=1+1.ipynb").values()) == ["part/a", "1", "2", "Exercise 2", ""]
    assert len(found) == 5 and all(row["note"] and not row["correct"] for row in found.values())


def test_a_cell_that_hangs_or_ends_the_kernel_costs_only_its_exercise(handout, capsys):
    work = notebooks.read(handout / "part/a.ipynb")
    work.cells[-2].source = "chapter.check(1, 4)"
    work.cells.insert(-2, ending := copy.deepcopy(work.cells[-1]))
    ending.update(id="ending", source="import os; os._exit(1)")
    work.cells[-1].source = "while True: pass\nchapter.check(2, 4)"
    notebooks.write(work, handout / "part/a.ipynb")
    [row] = marks(handout, capsys, "--seconds", "12").values()
    assert (row["correct"], row["not correct"]) == ("1", "Exercise 2")
    assert "os._exit" in row["note"] and "stopped after 12 seconds" in row["note"]


def test_a_chapter_without_checks_gets_a_note_and_no_mark(book, capsys):
    add_notebook(book, "part/a", '# book.Chapter("part/a")')
    [row] = marks(book.root / "notebooks", capsys).values()
    assert "has no checks" in row["note"] and row["correct"] == ""
