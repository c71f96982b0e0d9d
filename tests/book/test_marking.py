import csv
import io

from tiny import add_notebook

from ttlib.book.runner import marking, notebooks
from ttlib.cli import main

CHECK = """
from ttlib import book
book.check("{name}", {name}, 4, hint="Count.", mistakes={{"That is one more.": 5}})
"""


def exported(book):
    """A student's copy of a chapter with two exercises."""
    cells = ['# book.Chapter("part/a")']
    for name in "xy":
        cells += [f"{name} = ...", (CHECK.format(name=name), "check"), (f"{name} = 4", "solution")]
    add_notebook(book, "part/a", *cells)
    assert main(["refresh"]) == 0 and main(["export", "handout"]) == 0
    return notebooks.read(book.root / "handout/part/a.ipynb")


def test_a_folder_is_marked_by_the_books_own_checks(book, capsys):
    work, folder = exported(book), book.root / "handed in"
    _, opening, x, check_x, y, check_y = work.cells
    opening.source += "\n1 / 0"
    x.source, y.source = "x = 2 + 2", "y = 5"
    work.cells.remove(check_x)
    check_y.source = check_y.source.replace("y, 4", "4, 4")
    folder.mkdir()
    notebooks.write(work, folder / "=1+1.ipynb")
    (folder / "broken.ipynb").write_text("{")
    capsys.readouterr()
    assert main(["mark", str(folder)]) == 0
    marked, broken = csv.DictReader(io.StringIO(capsys.readouterr().out))
    assert list(marked.values()) == ["'=1+1.ipynb", "part/a", "1", "2", "y", ""]
    assert "is not a notebook" in broken["note"] and broken["correct"] == ""

    x.source = "import time; time.sleep(600)"
    notebooks.write(work, folder / "=1+1.ipynb")
    assert marking.mark(book, folder, seconds=3).note[0] == "it was stopped after 3 seconds"
