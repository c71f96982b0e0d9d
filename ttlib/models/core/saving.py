"""Model files: arrays in safetensors, everything else as JSON in its header."""

import dataclasses
import datetime
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import safetensors
import safetensors.torch
import scipy.sparse
import torch
import xarray as xr
from torch import Tensor

from ttlib.atomic import replacing
from ttlib.data.calendars import Schedule, TimeAxis
from ttlib.data.scaling import Scaler
from ttlib.data.seasons import Cycle
from ttlib.errors import InputError
from ttlib.models.core.panel import Panel
from ttlib.tensor import linalg

Records = dict[str, Callable[..., Any]]  # what builds each kind of record from its fields

FORMAT_VERSION = 3
_RECORDS = {record.__name__: record for record in (Cycle, Panel, Scaler, Schedule, TimeAxis)}
_PLAIN = (int, float, str, datetime.date, np.generic)
_HELD = (*_PLAIN, Tensor, np.ndarray, xr.DataArray, pd.DataFrame, *_RECORDS.values())


def write(
    path: str | os.PathLike[str], name: str, settings: dict[str, Any], state: dict[str, Any]
) -> None:
    """Write a model's class name, settings and fitted state atomically."""
    for key, value in (settings | state).items():
        _check_holds(key, value)
    tensors: dict[str, Tensor] = {}
    header = {
        "format": FORMAT_VERSION,
        "model": name,
        "settings": _encode(settings, tensors),
        "state": _encode(state, tensors),
    }
    with replacing(path) as scratch:
        scratch.write_bytes(safetensors.torch.save(tensors, {"ttlib": json.dumps(header)}))


def read(
    path: str | os.PathLike[str], device: torch.device, older: Records
) -> tuple[int, str, dict[str, Any], dict[str, Any]]:
    """Read a file's format and what :func:`write` wrote, with tensors on ``device``.

    ``older`` builds the records that earlier formats had in another form.
    """
    if not Path(path).is_file():
        raise InputError(f"there is no model file at {path}: check the path")
    try:
        with safetensors.safe_open(path, "pt") as file:
            header = json.loads((file.metadata() or {})["ttlib"])
            tensors = {key: file.get_tensor(key).clone() for key in list(file.keys())}
        if header["format"] <= FORMAT_VERSION:
            records = _RECORDS | (older if header["format"] < FORMAT_VERSION else {})
            settings, state = (
                _decode(header[k], tensors, device, records) for k in ("settings", "state")
            )
            return header["format"], header["model"], settings, state
    except (safetensors.SafetensorError, OSError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} is not a ttlib model file, or is truncated or damaged: "
            "copy it again, or save the model again"
        ) from error
    raise InputError(
        f"{path} has format {header['format']}, but this ttlib reads up to {FORMAT_VERSION}: "
        "upgrade ttlib"
    )


def _check_holds(key: str, value: Any) -> None:
    """Refuse what would come back as its text, as only a label may."""
    if isinstance(value, dict):
        for inner, item in value.items():
            _check_holds(inner if str(inner).endswith("_") else key, item)
    elif isinstance(value, list | tuple):
        for item in value:
            _check_holds(key, item)
    elif not (value is None or isinstance(value, _HELD) or scipy.sparse.issparse(value)):
        raise InputError(
            f"a model file cannot hold a {type(value).__name__}, as in {key}: keep tensors, "
            "arrays, numbers and text, or lists, tuples and dictionaries of them"
        )


def _encode(value: Any, tensors: dict[str, Tensor]) -> Any:
    """Turn ``value`` into JSON. Every object is ``{kind: content}``; arrays go to ``tensors``."""

    def tagged(kind: str, *parts: Any) -> dict[str, Any]:
        return {kind: [_encode(part, tensors) for part in parts]}

    if isinstance(value, np.generic):
        return tagged("scalar", np.asarray(value))
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, Tensor):
        if value.layout != torch.strided:
            entries = value.to_sparse_coo().coalesce()
            compressed = value.layout == torch.sparse_csr
            return tagged(
                "sparse", entries.indices(), entries.values(), list(value.shape), compressed
            )
        key = str(len(tensors))
        copy = value.detach().resolve_conj().cpu().clone(memory_format=torch.contiguous_format)
        tensors[key] = torch.view_as_real(copy) if value.is_complex() else copy
        return {"tensor": [key, value.is_complex()]}
    if isinstance(value, np.ndarray):
        if value.dtype.kind in "biufc":
            return tagged(
                "array", torch.from_numpy(value.astype(value.dtype.newbyteorder("="), "C"))
            )
        items = value.astype(np.int64) if value.dtype.kind in "Mm" else value
        return tagged("labels", items.ravel().tolist(), list(value.shape), value.dtype.str)
    if isinstance(value, list | tuple):
        return tagged("list" if isinstance(value, list) else "tuple", *value)
    if isinstance(value, dict):
        return tagged("dict", list(value), list(value.values()))
    if isinstance(value, xr.DataArray):
        coords = {name: (c.dims, c.values, c.attrs) for name, c in value.coords.items()}
        return tagged("dataarray", value.values, coords, value.dims, value.name, value.attrs)
    if isinstance(value, pd.DataFrame):
        return tagged("frame", value.to_numpy(), value.index.to_numpy(), value.columns.to_numpy())
    if scipy.sparse.issparse(value):
        entries = value.tocoo()
        return tagged("matrix", entries.data, entries.row, entries.col, entries.shape)
    if isinstance(value, tuple(_RECORDS.values())):
        return tagged("record", type(value).__name__, vars(value))
    if isinstance(value, datetime.date):
        return tagged("date", value.isoformat())
    if dataclasses.is_dataclass(value) or isinstance(value, torch.nn.Module):
        raise TypeError(f"a model file cannot hold a {type(value).__name__}")
    return str(value)  # an exotic label or attribute survives as its text


def _decode(node: Any, tensors: dict[str, Tensor], device: torch.device, records: Records) -> Any:
    if not isinstance(node, dict):
        return node
    ((kind, content),) = node.items()
    where = torch.device("cpu") if kind == "array" else device
    match kind, [_decode(part, tensors, where, records) for part in content]:
        case "tensor", [key, is_complex]:
            tensor = torch.view_as_complex(tensors[key]) if is_complex else tensors[key]
            return linalg.moved(tensor, device)
        case "sparse", [indices, values, shape, compressed]:
            matrix = torch.sparse_coo_tensor(
                indices, values, shape, check_invariants=True
            ).coalesce()
            return matrix.to_sparse_csr() if compressed else matrix
        case "array", [tensor]:
            return tensor.numpy()
        case "scalar", [array]:
            return array[()]
        case "labels", [items, shape, dtype]:
            return np.fromiter(items, dtype, len(items)).reshape(shape)
        case "list", items:
            return items
        case "tuple", items:
            return tuple(items)
        case "dict", [keys, values]:
            return dict(zip(keys, values, strict=True))
        case "dataarray", [values, coords, dims, name, attrs]:
            return xr.DataArray(values, coords, dims, name, attrs)
        case "frame", [values, index, columns]:
            return pd.DataFrame(values, index, columns)
        case "matrix", [entries, rows, columns, shape]:
            return scipy.sparse.csr_array((entries, (rows, columns)), shape)
        case "record", [name, fields]:
            return records[name](**fields)
        case "date", [text]:
            return pd.Timestamp(text) if "T" in text else datetime.date.fromisoformat(text)
    raise ValueError(f"unknown entry {kind!r}")
