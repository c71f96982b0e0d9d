"""The commands that run notebooks, as a user calls them."""

import json
import os
import signal
import subprocess
import sys

import pytest
from tiny import TTLIB, add_course, add_notebook, is_running, shown, wait_until

from ttlib.book import fingerprints, records
from ttlib.book.runner import kernels, notebooks, pipeline, runs
from ttlib.cli import main


def test_run_injects_typed_values_into_this_environment(book, tmp_path, monkeypatch):
    foreign = tmp_path / "kernels" / "python3"
    foreign.mkdir(parents=True)
    (foreign / "kernel.json").write_text(json.dumps({"argv": ["false"], "language": "python"}))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    monkeypatch.setenv("TTLIB_DATA", "data")
    source = add_notebook(
        book,
        "part/a",
        ("shape = (1, 2)\nlabel = ''", "parameters"),
        "import os, sys; print(shape, label, sys.prefix, os.environ['TTLIB_DATA'])",
    )
    before, label = source.read_bytes(), "é\"'\\ {x}\nraise SystemExit"
    arguments = ["-p", "shape", "3,4", "-p", "label", label, "--output", "{out}.ipynb"]
    assert main(["run", "part/a", *arguments]) == 0
    assert shown(book.root / "{out}.ipynb") == f"(3, 4) {label} {sys.prefix} {book.root}/data\n"
    assert source.read_bytes() == before


@pytest.mark.parametrize(
    ("command", "complaint"),
    [
        ("run part/firs", "did you mean part/first"),
        ("run part/first -p rnak 3", "the parameters are rank"),
        ("run part/first -p rank high", "rank must be int"),
        ("run part/first --output nowhere/a.ipynb", "folder that exists"),
        ("run part/first --output notebooks/part/first.ipynb", "part of the book"),
        ("book --jobs 0", "from 1 up"),
        ("book --no-execute --profile full", "drop --profile"),
        ("book --profile full", "full profile of part/experiments/first: unknown parameter 'rnak'"),
        ("book --device cuda:99", "device 'cuda:99' is not available"),
        ("export .", "not an empty folder"),
        ("init .", "not an empty folder"),
        ("publish", "invalid choice"),
    ],
)
def test_bad_input_is_one_line_and_status_two(book, capsys, command, complaint):
    add_notebook(book, "part/first", ("rank = 2", "parameters"))
    add_notebook(book, "part/experiments/first", ("rank = 2", "parameters"))
    (book.root / "book/profiles/part.yml").write_text("first: {rnak: 3}")
    assert main(command.split()) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert complaint in line


def test_only_what_changed_runs_again(book, tmp_path, monkeypatch):
    data = tmp_path / "data.csv"
    data.write_text("1")
    settings = (f"dataset = {str(data)!r}\nrank = 1", "parameters")
    add_notebook(book, "part/experiments/a", settings)
    add_notebook(book, "part/b", "2")
    profile = book.root / "book/profiles/part.yml"
    monkeypatch.setattr(fingerprints, "of_library", lambda: "old")
    monkeypatch.setattr(fingerprints, "of_packages", lambda: "old")

    def rerun(profile="quick", force=False, device=None):
        names = []

        def pretend(book, pending, *_):
            for at, run in enumerate(pending):
                names.append(run.name[-1])
                yield at, run.notebook, 0.0

        monkeypatch.setattr(pipeline, "run_all", pretend)
        pipeline.update(book, profile, force, device=device)
        return "".join(sorted(names))

    assert (rerun(), rerun(), rerun(force=True)) == ("ab", "", "ab")
    add_notebook(book, "part/b", "3")
    assert rerun() == "b"
    data.write_text("2")
    assert rerun() == "a"
    book.results("part/b").mkdir(parents=True)
    records.update_manifest(book.results("part/b"), date="today")
    assert rerun() == "b"
    (book.build / "executed/quick/part/experiments/a.ipynb").write_text("{")
    assert rerun() == "a"
    for rank in (2, 3):
        profile.write_text(f"a: {{rank: {rank}}}")
        assert (rerun("full"), rerun("full"), rerun()) == ("a", "", "")
    for dependency in ("of_library", "of_packages"):
        monkeypatch.setattr(fingerprints, dependency, lambda: "new")
        assert rerun() == "ab"
    assert (rerun(device="meta"), rerun(device="meta")) == ("ab", "")


def test_a_failure_names_its_cell_and_keeps_the_last_good_output(book, capsys):
    add_notebook(book, "part/a", "print('good')")
    kept = pipeline.update(book)["part/a"]
    add_notebook(book, "part/a", ("zero = 0; {}[1]", "raises-exception"), "1 / zero", "3")
    add_notebook(book, "part/b", "print('unharmed')")
    add_notebook(book, "part/c", "import os; os._exit(1)")
    add_notebook(book, "part/d", "raise SystemExit(0)", "print('never')")
    assert main(["book"]) == 1
    report = capsys.readouterr().err
    assert "part/a failed in code cell 2 (1 / zero): ZeroDivisionError" in report
    assert "part/c failed in code cell 1" in report and "part/d failed in code cell 1" in report
    assert (shown(kept), shown(kept.with_stem("b"))) == ("good\n", "unharmed\n")
    assert not (book.build / "html").exists()


def test_few_notebooks_share_a_gpu(monkeypatch):
    monkeypatch.setattr(runs, "cores", lambda: 16)
    counts = [
        runs.workers(*each)[0] for each in [(None, 9, "cpu"), (None, 9, "cuda"), (5, 9, "cuda")]
    ]
    assert counts == [9, 2, 5]


def test_stored_outputs_come_from_the_cpu(book, monkeypatch):
    monkeypatch.setenv("TTLIB_DEVICE", "cuda")
    path = add_notebook(book, "part/a", "import os\nprint(os.environ['TTLIB_DEVICE'])")
    assert main(["refresh"]) == 0 and shown(path) == "cpu\n"


def test_the_time_of_a_kernels_living_child_counts(book):
    child = "import time\\nwhile time.process_time() < 3: pass\\nprint(flush=True); time.sleep(9)"
    start = f"subprocess.Popen([sys.executable, '-c', '{child}'], stdout=-1)"
    source = f"import subprocess, sys\n{start}.stdout.readline()"
    notebook = notebooks.read(add_notebook(book, "part/a", source))
    assert kernels.execute(notebook, book.root, {})[1] > 3


def test_the_device_reaches_the_models(book):
    add_notebook(
        book,
        "part/a",
        "import ttlib\nfrom ttlib.models.core.devices import resolve_device",
        "print(resolve_device(ttlib.Linear().device))",
    )
    assert main(["run", "part/a", "--device", "meta", "--output", "a.ipynb"]) == 0
    assert shown(book.root / "a.ipynb") == "meta\n"


def test_solutions_run_after_their_chapter_and_stay_out_of_it(book):
    path = add_course(book)
    assert main(["refresh", "part/a"]) == 0
    assert shown(path).count("not yet") == 2 and "correct" not in shown(path)
    assert (
        shown(book.solutions("part/a"))
        == "42\n**Exercise 1: correct.**42\n**Exercise 2: correct.**"
    )


def test_refreshing_twice_changes_nothing(book):
    path = add_notebook(book, "part/a", "print(1, flush=True); print(2)")
    assert main(["refresh"]) == 0
    first = path.read_bytes()
    assert main(["refresh", "part"]) == 0
    assert path.read_bytes() == first and shown(path) == "1\n2\n"


@pytest.mark.parametrize(
    ("jobs", "count", "expected"), [(None, 20, (8, 1)), (2, 20, (2, 4)), (None, 1, (1, 8))]
)
def test_workers_share_the_cores(monkeypatch, jobs, count, expected):
    monkeypatch.setattr(runs, "cores", lambda: 8)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    assert runs.workers(jobs, count) == expected


@pytest.mark.parametrize(
    ("ending", "jobs"), [(signal.SIGINT, 2), (signal.SIGTERM, 1), (signal.SIGKILL, 2)]
)
def test_an_interrupted_build_leaves_no_kernel_and_no_output(book, ending, jobs):
    waits = "import os, time; open(f'../../{os.getpid()}.pid', 'w'); time.sleep(120)"
    for name in "abc":
        add_notebook(book, f"part/{name}", waits)
    # A shell that starts the tests in the background makes its children ignore Ctrl-C.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen([*TTLIB, "book", "--jobs", str(jobs)], stderr=subprocess.PIPE) as build:
        signal.signal(signal.SIGINT, inherited)
        wait_until(lambda: len(list(book.root.glob("*.pid"))) == jobs)  # so they run in parallel
        os.kill(build.pid, ending)
        report = build.communicate(timeout=60)[1]
    if ending != signal.SIGKILL:
        assert (build.returncode, report) == (130, b"ttlib: interrupted\n")
    wait_until(lambda: not any(is_running(int(mark.stem)) for mark in book.root.glob("*.pid")))
    assert not [path for path in book.build.rglob("*") if path.is_file()]
