import itertools

import pytest

from ttlib.book import Chapter, chapter, environment, fingerprints
from ttlib.book.cache import StepCache

LIBRARY = {"errors.py": "a", "plot/style.py": "a", "data/sums.json": "a"}


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Call a step in a new run. Each computed result is a new number."""
    counter = itertools.count()

    def step(*_):
        return next(counter)

    def run(*arguments, code="rank = 2", edited=None):
        library = LIBRARY | ({edited: "b"} if edited else {})
        monkeypatch.setattr(fingerprints, "of_library", lambda: library)
        return StepCache(tmp_path, lambda: [code]).sweep(step, [(each,) for each in arguments])

    return run


def test_finished_steps_are_not_repeated(run):
    assert run("a", "b") == [0, 1]
    assert run("b", "a", "c", code="rank=2  # the rank") == [1, 0, 2]


def test_equal_calls_are_different_steps(run):
    """A step may read a loop's variable without taking it as an argument."""
    assert run("a", "a", object(), object()) == run("a", "a", object(), object()) == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("change", "reused"),
    [
        ({"code": "rank = 3"}, False),
        ({"edited": "errors.py"}, False),
        ({"edited": "data/sums.json"}, False),
        ({"edited": "plot/style.py"}, True),
    ],
)
def test_a_step_is_void_once_what_it_depends_on_changes(run, change, reused):
    assert (run("a") == run("a", **change)) == reused


def test_a_damaged_entry_is_computed_again(run, tmp_path):
    run("a")
    next(tmp_path.iterdir()).write_bytes(b"\x80")
    assert run("a") == [1]


def test_a_step_inside_a_resumed_step_is_not_mistaken_for_a_later_one(book, monkeypatch):
    monkeypatch.setenv(environment.STEPS, str(book.build))
    monkeypatch.setattr(chapter, "_cells_run_so_far", list)

    def run(*cases):
        sweep = Chapter("part/a").sweep
        return sweep(lambda value: sweep(lambda: value, [()])[0], cases)

    assert run((1,)) == [1]
    assert run((1,), (2,)) == [1, 2]
