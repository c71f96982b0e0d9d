"""How far every model and tensor routine on a device is from its result on the CPU."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch
import xarray as xr
from torch import Tensor

import ttlib
from ttlib.papers import ttdmd
from ttlib.tensor import algebra, graph, kronecker, polynomial, ridge, slicing, train, tucker

_BRIEF: dict[str, Any] = {"max_steps": 3, "iterations": 2, "order": (1, 0, 1)}


def _hosvd(x: Tensor, _: Tensor) -> Tensor:
    return algebra.multi_mode_product(*tucker.hosvd(x, (3, 3, 3)))


def _through_a_basis(x: Tensor, _: Tensor) -> Tensor:
    basis = train.snapshot_train(x, 3)[0]
    return train.expand(basis, train.project(basis, x))


# Each takes a tensor of 6 × 6 × 6 and a matrix of 6 × 6. Factors are multiplied out, since two
# solvers may give them different signs.
ROUTINES: dict[str, Callable[[Tensor, Tensor], Tensor]] = {
    "unfold and fold": lambda x, m: algebra.fold(m @ algebra.unfold(x, 1), 1, x.shape),
    "mode_product": lambda x, m: algebra.mode_product(x, m, 2),
    "hosvd": _hosvd,
    "tt_svd": lambda x, m: train.tt_to_tensor(train.tt_svd(x, 3)),
    "snapshot_train": _through_a_basis,
    "graph_terms": lambda x, m: graph.graph_terms(x, {1: graph.normalise_adjacency(m)})[1],
    "chebyshev_terms": lambda x, m: graph.chebyshev_terms(x, m, 3)[-1],
    "kronecker_apply": lambda x, m: kronecker.kronecker_apply([m[None]] * 2, x.view(1, 36, 6)),
    "contract_train": lambda x, m: polynomial.contract_train(m, [m, x.flatten(1)]),
    "contract_dense": lambda x, m: polynomial.contract_dense(m, x.flatten(1), 2),
    "Ridge": lambda x, m: ridge.Ridge.of_rows(x.flatten(0, 1), x.flatten(1).T).weights(0.1),
    "slice_stack": lambda x, m: slicing.slice_stack(x.flatten(), 10, 2),
    "tt_dmd": lambda x, m: ttdmd.forecast(ttdmd.tt_dmd(x, 3), x[-1], 2),
}


def routine_miss(name: str, device: str) -> float:
    """The largest difference, as a share of the largest value."""
    random = torch.Generator().manual_seed(0)
    given = [torch.rand(shape, generator=random).double() for shape in [(6, 6, 6), (6, 6)]]
    here, there = (ROUTINES[name](*(x.to(at) for x in given)).cpu() for at in ("cpu", device))
    return float((here - there).abs().max() / here.abs().max())


def model_misses(name: str, device: str) -> tuple[float, float]:
    """The largest difference from the CPU, on data of size 1; and that between two equal fits."""
    random = np.random.default_rng(0)
    values = np.sin(np.arange(48)[:, None, None] / 2 + random.uniform(0, 3, (3, 4)))
    data = xr.DataArray(values + 0.1 * random.normal(size=values.shape), dims=("time", "y", "x"))
    data[20:22, 1, 1] = np.nan
    kind = ttlib.model_class(name)
    brief = {key: each for key, each in _BRIEF.items() if hasattr(kind, key)}
    brief = {key: each for key, each in brief.items() if key != "order" or name == "ARIMA"}
    here, there, again = (kind(device=at, **brief).fit(data, 2) for at in ("cpu", device, device))
    with tempfile.TemporaryDirectory() as folder:
        there.save(path := Path(folder, "model.ttlib"))
        reopened = ttlib.load(path, "cpu")
    misses = [each.predict(5) - here.predict(5) for each in (there, reopened)]
    misses += [there.impute(data) - here.impute(data)]
    repeat = again.predict(5) - there.predict(5)
    return float(np.max([abs(each.values).max() for each in misses])), abs(repeat.values).max()
