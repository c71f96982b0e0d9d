"""The commands that work on the book."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ttlib.book.layout import Book, chapter_of, is_experiment
from ttlib.cli.termination import terminable
from ttlib.errors import InputError

Command = Callable[[argparse.Namespace], int | None]


def add_commands(subparsers: "argparse._SubParsersAction") -> None:
    """Add book, run, sweep, list, init, export, mark, refresh and record."""

    def add(name: str, run: Command, summary: str) -> argparse.ArgumentParser:
        parser = subparsers.add_parser(name, help=summary, description=summary)
        parser.set_defaults(run=run)
        return parser

    book = add("book", _book, "run the notebooks that changed, and build the site in _build/html")
    run = add("run", _run, "run a chapter's experiment into a new folder")
    sweep = add("sweep", _sweep, "run an experiment for each value of a parameter, and compare")
    listing = add("list", _list, "list the notebooks, with their parameters")
    init = add("init", _init, "make a working copy of the book")
    export = add("export", _export, "copy the notebooks for a class, without their solutions")
    mark = add("mark", _mark, "run students' notebooks, and print their marks as CSV")
    refresh = add("refresh", _refresh, "run notebooks, and store the outputs in their own files")
    record = add("record", _record, "keep a full run of experiments in book/results")

    for parser in (run, sweep):
        parser.add_argument("notebook", help="a name from ttlib list, such as ttdmd/short_term")
        parser.add_argument(
            "-p",
            dest="pairs",
            nargs=2,
            action="append",
            default=[],
            metavar=("NAME", "VALUE"),
            help="set a parameter; repeat for several",
        )
        parser.add_argument(
            "--add",
            action="append",
            default=[],
            metavar="FILE.py:CLASS",
            help="enter your own model",
        )
    sweep.add_argument("parameter", help="the parameter to vary")
    sweep.add_argument("values", nargs="+", metavar="VALUE", help="its value in each run")
    run.add_argument("--output", type=Path, metavar="FILE", help="also copy the notebook here")
    mark.add_argument("folder", type=Path, metavar="DIR", help="searched with its subfolders")
    mark.add_argument(
        "--seconds", type=_count, default=120, metavar="N", help="for one cell (default: 120)"
    )
    for parser in (init, export):
        parser.add_argument("folder", type=Path, metavar="DIR", help="a new or empty folder")
    for parser in (listing, export, refresh, record):
        parser.add_argument(
            "names", nargs="*", metavar="NAME", help="a notebook or a whole part (default: all)"
        )
    for parser in (book, run, sweep):
        parser.add_argument(
            "--profile",
            choices=("quick", "full"),
            default="quick",
            help="quick (the default) needs no network; full uses the papers' data",
        )
    for parser in (book, sweep, refresh, record):
        parser.add_argument(
            "--jobs", type=_count, metavar="N", help="notebooks at a time (default: one a core)"
        )
    for parser in (book, run, sweep, record):
        parser.add_argument("--force", action="store_true", help="reuse nothing from earlier runs")
    for parser in (run, sweep, record):
        parser.add_argument("--refit", action="store_true", help="take no fit from the record")
    for parser in (book, run, sweep, record):
        spread = "notebooks" if parser is book else "fits"
        parser.add_argument("--device", help="a torch device for every model, such as cuda")
        parser.add_argument(
            "--scheduler", metavar="ADDRESS", help=f"spread the {spread} over this Dask cluster"
        )
    book.add_argument("--no-execute", action="store_true", help="use the stored outputs")
    book.add_argument("--pdf", action="store_true", help="also print the whole book as one PDF")
    book.add_argument(
        "--repository", metavar="URL", help="link the pages to their source, Colab and Binder"
    )
    book.add_argument(
        "--revision", help="the repository's commit, tag or branch (default: its default branch)"
    )
    instead = record.add_mutually_exclusive_group()
    instead.add_argument(
        "--check", action="store_true", help="only name outdated records; fail if one is unmarked"
    )
    instead.add_argument(
        "--mark-outdated", metavar="REASON", help="only mark these records, on their pages too"
    )


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number from 1 up, not {text!r}")
    return int(text)


def _hardware(options: argparse.Namespace) -> dict[str, Any]:
    """The options that say where notebooks run and what they reuse, with the device checked."""
    if options.device and not options.scheduler:  # a cluster's devices need not exist here
        from ttlib.models.core.devices import resolve_device

        resolve_device(options.device)
    return {
        name: vars(options)[name]
        for name in ("jobs", "device", "scheduler", "refit", "force")
        if name in options
    }


@terminable()
def _book(options: argparse.Namespace) -> None:
    from ttlib.book.runner import pipeline
    from ttlib.book.site import building, colab, pdf
    from ttlib.book.site.repository import Repository

    book = Book.find()
    if options.no_execute and (options.profile == "full" or options.force):
        raise InputError("--no-execute uses the stored quick outputs: drop --profile and --force")
    repository = None
    if options.repository is not None:
        repository = Repository.parse(options.repository, options.revision)
    elif options.revision is not None:
        raise InputError("--revision needs --repository: give both or neither")
    browser = pdf.find_browser() if options.pdf else None
    outputs = {}
    if not options.no_execute:
        outputs = pipeline.update(book, options.profile, **_hardware(options))
    print("Building the site", file=sys.stderr)
    front = building.build(book, outputs, repository, options.pdf)
    print(front)
    if repository:
        print(colab.write_copies(book, repository))
    if browser:
        print("Printing the book", file=sys.stderr)
        print(pdf.write(front.parent, browser))


def _request(book: Book, options: argparse.Namespace) -> tuple[str, dict[str, Any]]:
    """The notebook to run, and the checked values of the parameters that change."""
    from ttlib.book import parameters

    names = book.select([options.notebook])
    if len(chapters := dict.fromkeys(map(chapter_of, names))) > 1:
        raise InputError(f"name one notebook: choose from {', '.join(chapters)}")
    # The experiment, unless the chapter's file is named, or only the chapter has these parameters.
    names.sort(key=is_experiment, reverse=not options.notebook.endswith(".ipynb"))
    given = {key for key, _ in options.pairs}
    name = next((n for n in names if given <= {*parameters.declared(book.notebook(n))}), names[0])
    known = parameters.declared(book.notebook(name))
    values = parameters.profile_values(book, name, options.profile)
    values |= parameters.parsed(known, options.pairs)
    if options.add and "add" not in known:
        raise InputError(f"{chapter_of(name)} compares no forecasters, so it takes no --add")
    return name, values | ({"add": [*values.get("add", []), *options.add]} if options.add else {})


@terminable()
def _run(options: argparse.Namespace) -> None:
    from ttlib.book.runner import folders, notebooks

    book, target = Book.find(), options.output
    request = folders.Request(*_request(book, options), options.typed)
    if target and (target.suffix != ".ipynb" or target.is_dir() or not target.parent.is_dir()):
        raise InputError(f"cannot write {target}: name an .ipynb file in a folder that exists")
    if target and target.resolve() in [book.notebook(each).resolve() for each in book.names()]:
        raise InputError(f"{target} is part of the book: choose another file, or `ttlib refresh`")
    where = folders.Options(**_hardware(options))
    [(_, path)] = folders.run_into_folders(book, [request], where, Path.cwd())
    if target:
        notebooks.write(notebooks.read(path), target)
    print(target or path)


@terminable()
def _sweep(options: argparse.Namespace) -> None:
    from ttlib.book import parameters
    from ttlib.book.runner import folders, sweeps

    book, varied = Book.find(), options.parameter
    name, others = _request(book, options)
    if not is_experiment(name):
        raise InputError(f"{name} is a chapter: sweep an experiment, as `ttlib list` shows them")
    known = parameters.declared(book.notebook(name))
    values = [parameters.parsed(known, [(varied, text)])[varied] for text in options.values]
    where = folders.Options(**_hardware(options))
    print(sweeps.sweep(book, name, varied, values, others, options.typed, where))


@terminable()
def _refresh(options: argparse.Namespace) -> None:
    from ttlib.book.runner import outdated, pipeline

    book = Book.find()
    names = book.select(options.names)
    pipeline.refresh(book, names, options.jobs)
    outdated.report(book, [name for name in names if outdated.has_record(book, name)])


@terminable()
def _record(options: argparse.Namespace) -> int:
    from ttlib.book.runner import folders, outdated, recording

    book = Book.find()
    names = book.select(options.names)
    if not options.check and options.mark_outdated is None:
        recording.record(book, names, folders.Options(**_hardware(options)))
        return 0
    if options.force or options.refit or options.device or options.scheduler:
        raise InputError("--force, --refit, --device and --scheduler are for recording: drop them")
    recorded = [name for name in names if outdated.has_record(book, name)]
    if not recorded:
        raise InputError("there is no record of these notebooks: `ttlib record` makes one")
    if options.check:
        return int(outdated.report(book, recorded))
    if not options.names:
        raise InputError("name the records to mark, after the reason")
    outdated.mark(book, recorded, options.mark_outdated)
    print(f"Marked as outdated: {', '.join(map(chapter_of, recorded))}", file=sys.stderr)
    return 0


def _list(options: argparse.Namespace) -> None:
    from ttlib.book import parameters

    book = Book.find()
    for name in book.select(options.names):
        print(name)
        for each in parameters.declared(book.notebook(name)).values():
            print(f"  {f'{each.name} = {each.default!r}':<38}  {each.comment}".rstrip())


def _init(options: argparse.Namespace) -> None:
    from ttlib.book.site.copies import copy_book

    copy_book(options.folder)
    print(f"The book is in {options.folder}. Run `ttlib book` there to build it.")


@terminable()
def _mark(options: argparse.Namespace) -> None:
    from ttlib.book.runner.marking import mark
    from ttlib.files.writers.spreadsheets import write_text

    write_text(mark(Book.find(), options.folder, options.seconds), sys.stdout, ",", headed=True)


def _export(options: argparse.Namespace) -> None:
    from ttlib.book.site.copies import export_notebooks

    book = Book.find()
    export_notebooks(book, book.select(options.names), options.folder)
    print(f"The notebooks are in {options.folder}, without solutions. Hand out the whole folder.")
