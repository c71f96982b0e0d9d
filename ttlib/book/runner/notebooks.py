"""Reading and writing notebook files, in a form that stays the same from run to run."""

import copy
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ttlib.atomic import replacing
from ttlib.errors import InputError, require

nbformat = require("nbformat", "book")
Notebook = Any  # nbformat's NotebookNode: a dictionary whose keys are also attributes

_METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "file_extension": ".py", "pygments_lexer": "ipython3"},
}
_CELL_METADATA_OF_A_RUN = ("papermill", "execution", "collapsed", "scrolled", "jupyter")


def read(path: Path) -> Notebook:
    """Read a notebook."""
    try:
        return nbformat.read(path, as_version=4)
    except (ValueError, AttributeError, KeyError, TypeError, nbformat.ValidationError) as error:
        raise InputError(f"{path} is not a notebook ({error}): restore or remove it") from error


def write(notebook: Notebook, path: Path) -> None:
    """Write a notebook, whole or not at all."""
    with replacing(path) as scratch:
        scratch.write_text(nbformat.writes(notebook) + "\n", encoding="utf-8", newline="\n")


def tags(cell: Notebook) -> list[str]:
    """A cell's tags."""
    return cell["metadata"].get("tags", [])


def with_parameters(notebook: Notebook, values: Mapping[str, object]) -> Notebook:
    """A copy in which a cell after the ``parameters`` cell overrides the defaults."""
    result = copy.deepcopy(notebook)
    result.cells = [cell for cell in result.cells if "injected-parameters" not in tags(cell)]
    if values:
        # papermill's own translator would turn tuples into strings.
        lines = ["# This run's parameters", *(f"{name} = {values[name]!r}" for name in values)]
        injected = nbformat.v4.new_code_cell("\n".join(lines), id="injected-parameters")
        injected.metadata.tags = ["injected-parameters"]
        place = next(at for at, cell in enumerate(result.cells) if "parameters" in tags(cell))
        result.cells.insert(place + 1, injected)
    return result


def is_solution(cell: Notebook) -> bool:
    """Whether a cell is tagged to be folded on the site, and left out of what students get."""
    return "solution" in tags(cell)


def recorded_cells(notebook: Notebook) -> dict[str, Notebook]:
    """An experiment's cells that have a tag ``record:NAME``, by that name."""
    named = ((tag.partition(":"), cell) for cell in notebook.cells for tag in tags(cell))
    return {name: cell for (kind, _, name), cell in named if kind == "record" and name}


def recorded_outputs(notebook: Notebook) -> dict[str, list[dict[str, Any]]]:
    """What those cells show."""
    return {
        name: [
            {"data": out.data, "metadata": out.metadata} for out in cell.outputs if "data" in out
        ]
        for name, cell in recorded_cells(notebook).items()
    }


def may_raise(cell: Notebook) -> bool:
    """Whether a cell's error is something to show, after which the notebook goes on."""
    return "raises-exception" in tags(cell)


def checks(cells: Iterable[Notebook]) -> list[tuple[str, bool]]:
    """What each `book.check` in some cells last said: the exercise, and whether it passed."""
    outputs = (output for cell in cells for output in cell.get("outputs", []))
    notes = (output.get("metadata", {}).get("ttlib", {}) for output in outputs)
    return [(note["check"], note["passed"]) for note in notes if "check" in note]


def tidy(notebook: Notebook) -> Notebook:
    """Drop, in place, the times and paths of a run, and fold the cells that start folded."""
    notebook.metadata = nbformat.from_dict(_METADATA)
    for cell in notebook.cells:
        for key in _CELL_METADATA_OF_A_RUN:
            cell.metadata.pop(key, None)
        if not tags(cell):
            cell.metadata.pop("tags", None)
        if "hide-input" in tags(cell):
            cell.metadata.jupyter = {"source_hidden": True}
        if cell.cell_type == "code":
            cell.outputs = _joined_streams([out for out in cell.outputs if not _is_bar(out)])
            for output in cell.outputs:
                if output.output_type == "error":  # its frames name this machine's files
                    output.traceback = [f"{output.ename}: {output.evalue}"]
    return notebook


def _is_bar(output: Notebook) -> bool:
    return output.get("name") == "stderr" and "\r" in output.text


def _joined_streams(outputs: list[Notebook]) -> list[Notebook]:
    """Where printed text is cut into pieces depends on timing."""
    joined: list[Notebook] = []
    for output in outputs:
        if joined and output.output_type == "stream" and joined[-1].get("name") == output.name:
            joined[-1].text += output.text
        else:
            joined.append(output)
    return joined
