"""One graph per mode of a tensor time series: built from the data, or checked and aligned."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import torch
import xarray as xr
from scipy import sparse
from scipy.spatial import KDTree

from ttlib.errors import InputError
from ttlib.papers.net3 import pearson_graph

Graph: TypeAlias = np.ndarray | sparse.csr_array

_NEIGHBOURS = 4  # edges chosen by each node of a "nearest" or "distance" graph
_BLOCK = 512  # rows of a correlation matrix held at once
_LARGEST_DENSE = 5_000


def build_graphs(data: xr.DataArray, graphs: str | Mapping[str, Any] | None) -> dict[str, Graph]:
    """Return the adjacency matrix of each mode that has one, in the order of the data's labels.

    Parameters
    ----------
    data : DataArray
        The training data, on a common scale. Every dimension but ``time`` and ``trajectory`` is
        a mode. A mode of size 1 gets no graph.
    graphs : str, dict or None
        One kind for every mode, or a dict from dimension name to a kind or a matrix; modes left
        out get no graph. The kinds are:

        - ``"pearson"``: the weight (r + 1) / 2 between every pair of slices (Eq. 40);
        - ``"nearest"``: each slice joined to the four whose changes correlate best with its own;
        - ``"chain"``: each label joined to the one before and the one after;
        - ``"distance"``: each label joined to its four closest, by the ``lat`` and ``lon``
          coordinates along the mode, or else by its numeric labels, with Gaussian weights;
        - ``"none"`` or None.

        A DataArray or a DataFrame (dense or sparse) is aligned by label, and may cover more
        labels than the data. An array or a SciPy sparse matrix is taken in the data's order.
        Row ``i`` holds the weights with which node ``i`` gathers from the others.

    Returns
    -------
    dict from dimension name to ndarray or scipy.sparse.csr_array
    """
    modes = [str(dim) for dim in data.dims if dim not in ("time", "trajectory")]
    if graphs is None or isinstance(graphs, str):
        graphs = dict.fromkeys(modes, graphs)
    if not isinstance(graphs, Mapping):
        raise InputError(f"say which mode a graph is for: graphs={{mode: matrix}}, among {modes}")
    if unknown := [dim for dim in graphs if dim not in modes]:
        raise InputError(f"graphs names {unknown}, but the data's modes are {modes}")
    built = {dim: _build(data, dim, graphs.get(dim)) for dim in modes}
    return {dim: graph for dim, graph in built.items() if graph is not None and data.sizes[dim] > 1}


def _build(data: xr.DataArray, dim: str, graph: Any) -> Graph | None:
    if graph is None:
        return None
    if not isinstance(graph, str):
        return _checked(_aligned(graph, data.get_index(dim), dim), data.sizes[dim], dim)
    if graph not in _KINDS:
        raise InputError(f"unknown graph {graph!r}: give a matrix or one of {', '.join(_KINDS)}")
    return _KINDS[graph](data, dim) if data.sizes[dim] > 1 else None


def _pearson(data: xr.DataArray, dim: str) -> Graph:
    if data.sizes[dim] > _LARGEST_DENSE:
        raise InputError(
            f"a Pearson graph joins every pair of the {data.sizes[dim]:,} labels of {dim!r}, "
            "which is too many: use 'nearest'"
        )
    return pearson_graph(torch.from_numpy(_slices(data, dim).astype(float))).numpy()


def _nearest(data: xr.DataArray, dim: str) -> Graph:
    changes = _slices(data.diff("time"), dim)
    seen = np.isfinite(changes)
    means = np.nansum(changes, axis=1, keepdims=True) / seen.sum(axis=1, keepdims=True).clip(1)
    changes = np.where(seen, changes - means, 0)  # so a pair that seldom overlaps scores low
    changes /= np.linalg.norm(changes, axis=1, keepdims=True).clip(1e-12)
    count = min(_NEIGHBOURS, len(changes) - 1)
    neighbours, weights = [], []
    for start in range(0, len(changes), _BLOCK):
        block = (changes[start : start + _BLOCK] @ changes.T).clip(0)
        np.fill_diagonal(block[:, start:], 0)
        neighbours.append(np.argpartition(-block, count - 1, axis=1)[:, :count].copy())
        weights.append(np.take_along_axis(block, neighbours[-1], axis=1))
    return _undirected(np.concatenate(neighbours), np.concatenate(weights))


def _chain(data: xr.DataArray, dim: str) -> Graph:
    links = np.ones(data.sizes[dim] - 1)
    return sparse.diags_array([links, links], offsets=[-1, 1], format="csr")


def _distance(data: xr.DataArray, dim: str) -> Graph:
    points = _positions(data, dim)
    distances, neighbours = KDTree(points).query(points, min(_NEIGHBOURS + 1, len(points)))
    weights = np.exp(-((distances / (distances[:, 1:].mean() or 1)) ** 2))
    weights[neighbours == np.arange(len(points))[:, None]] = 0
    return _undirected(neighbours, weights)


_KINDS: dict[str, Callable[[xr.DataArray, str], Graph | None]] = {
    "pearson": _pearson,
    "nearest": _nearest,
    "chain": _chain,
    "distance": _distance,
    "none": lambda data, dim: None,
}


def _slices(data: xr.DataArray, dim: str) -> np.ndarray:
    return data.transpose(dim, ...).values.reshape(data.sizes[dim], -1)


def _positions(data: xr.DataArray, dim: str) -> np.ndarray:
    along = {name: coord.values for name, coord in data.coords.items() if coord.dims == (dim,)}
    if {"lat", "lon"} <= along.keys():
        lat, lon = np.radians(along["lat"]), np.radians(along["lon"])
        points = np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    elif dim in along and along[dim].dtype.kind in "iuf":
        points = along[dim][:, None].astype(float)
    else:
        raise InputError(
            f"a distance graph on {dim!r} needs numeric labels, or lat and lon coordinates along "
            "it: add them with assign_coords, or choose another graph"
        )
    if not np.isfinite(points).all():
        raise InputError(f"some positions along {dim!r} are missing: fill them or drop the labels")
    return points


def _undirected(neighbours: np.ndarray, weights: np.ndarray) -> Graph:
    size, count = neighbours.shape
    edges = (np.repeat(np.arange(size), count), neighbours.ravel())
    graph = sparse.csr_array((weights.ravel(), edges), shape=(size, size))
    return graph.maximum(graph.T).tocsr()


def _aligned(graph: Any, labels: pd.Index, dim: str) -> Any:
    """Put a labelled graph in the order of ``labels``; leave any other as it is."""
    if isinstance(graph, xr.DataArray) and graph.ndim == 2 and graph.indexes:
        axes = list(graph.indexes.values())  # labels on one axis serve for both
        if len(axes) == 2:
            axes = [graph.get_index(name) for name in graph.dims]
        graph = pd.DataFrame(graph.values, index=axes[0], columns=axes[-1])
    if not isinstance(graph, pd.DataFrame):
        return graph
    rows, columns = (_locate(labels, axis, dim) for axis in (graph.index, graph.columns))
    if all(isinstance(dtype, pd.SparseDtype) for dtype in graph.dtypes):
        return sparse.csr_array(graph.sparse.to_coo())[rows][:, columns]
    return graph.to_numpy()[np.ix_(rows, columns)]


def _locate(labels: pd.Index, axis: pd.Index, dim: str) -> np.ndarray:
    if axis.dtype != labels.dtype and "O" in (axis.dtype.kind, labels.dtype.kind):
        axis, labels = axis.astype(str), labels.astype(str)  # a CSV's header is always text
    if not axis.is_unique:
        raise InputError(f"the graph for {dim!r} repeats a label: give each node one row")
    positions = axis.get_indexer(labels)
    if absent := labels[positions < 0].tolist():
        raise InputError(
            f"the graph for {dim!r} lacks {len(absent)} of the data's {len(labels)} labels, such "
            f"as {absent[0]!r}: add them, or pass a plain array in the data's order"
        )
    return positions


def _checked(graph: Any, size: int, dim: str) -> Graph:
    try:
        matrix = (sparse.csr_array if sparse.issparse(graph) else np.asarray)(graph).astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"the graph for {dim!r} must be a square matrix of numbers") from error
    if matrix.shape != (size, size):
        raise InputError(
            f"the graph for {dim!r} has shape {matrix.shape}, but the mode has size {size}: "
            f"give a {size} x {size} matrix"
        )
    weights = matrix.data if sparse.issparse(matrix) else matrix
    if not np.isfinite(weights).all():
        raise InputError(f"the graph for {dim!r} has NaN or infinite weights: use 0 for no edge")
    if np.less(weights, 0).any():
        raise InputError(f"the graph for {dim!r} has negative weights: make them 0 or more")
    return matrix
