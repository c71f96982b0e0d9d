"""The book's data sets, each a labelled array with time first on a regular axis."""

import difflib
import os
from pathlib import Path

import pandas as pd
import xarray as xr

from ttlib.data.datasets import packaged
from ttlib.data.datasets.catalogue import CATALOGUE
from ttlib.data.datasets.downloaded import road_graph
from ttlib.errors import InputError

__all__ = ["covariates", "describe", "load", "road_graph"]


def load(name_or_path: str | os.PathLike[str]) -> xr.DataArray:
    """Load one of the book's data sets, or a file of your own.

    Parameters
    ----------
    name_or_path
        A name from :func:`describe`, or a path, which goes to :func:`ttlib.read`. Files that are
        not packaged are looked for under ``$TTLIB_DATA``, and otherwise downloaded once.

    Returns
    -------
    xarray.DataArray
        Time first, NaN where missing, with the attributes ``long_name``, ``units``, ``credit``
        and ``relation`` (to the papers' data).
    """
    if not isinstance(name_or_path, str | os.PathLike):
        raise InputError(f"give a data set's name or a file's path, not {name_or_path!r}")
    if isinstance(name_or_path, str) and name_or_path in CATALOGUE:
        entry = CATALOGUE[name_or_path]
        loaded = entry.loader()
        data = loaded[name_or_path] if isinstance(loaded, xr.Dataset) else loaded
        return (
            data.rename(name_or_path)
            .copy()
            .assign_attrs(
                long_name=entry.long_name,
                units=entry.units,
                credit=entry.credit,
                relation=entry.relation,
            )
        )
    return _own_file(Path(name_or_path))


def covariates(name: str) -> xr.Dataset:
    """What is known in advance about a data set, over the same times: prices, or the weather.

    ``air_quality``, ``new_england`` and ``orange_juice`` have covariates. Pass the result as the
    ``covariates`` of :func:`ttlib.forecast` or :func:`ttlib.backtest`.
    """
    loaded = CATALOGUE[name].loader() if isinstance(name, str) and name in CATALOGUE else None
    if not isinstance(loaded, xr.Dataset):
        raise InputError(
            f"{name!r} is no data set with covariates: choose air_quality, new_england or "
            "orange_juice"
        )
    return loaded.drop_vars(name).drop_dims("variable", errors="ignore")


def describe() -> pd.DataFrame:
    """A table of every data set, indexed by name. Nothing is loaded or downloaded."""
    table = pd.DataFrame(CATALOGUE.values(), index=pd.Index(CATALOGUE, name="name"))
    table["packaged"] = [loader.__module__ == packaged.__name__ for loader in table.pop("loader")]
    return table


def _own_file(path: Path) -> xr.DataArray:
    from ttlib.files.readers import read

    if not path.suffix and not os.path.exists(path.expanduser()):
        close = difflib.get_close_matches(path.name, CATALOGUE, n=1)
        hint = f"did you mean {close[0]}?" if close else f"choose from {', '.join(CATALOGUE)}"
        raise InputError(f"there is no data set or file named {str(path)!r}: {hint}")
    data = read(path)
    defaults = {"long_name": str(data.name), "units": "", "credit": path.name}
    return data.assign_attrs({**defaults, **data.attrs, "relation": "Your own file"})
