"""A simulated accelerator: a real torch device whose arithmetic is done on the CPU.

Like a GPU, it refuses to mix its tensors with the CPU's and to hand them to NumPy. Unlike meta or
fake tensors it has values, so whole fits run on it. Registering a device cannot be undone, so this
runs in a process of its own, and prints what it found as JSON.
"""

import contextlib
import dataclasses
import io
import json
import sys
import tempfile
import timeit
import traceback

import numpy as np
import torch
import xarray as xr
from torch.overrides import TorchFunctionMode
from torch.utils import backend_registration
from torch.utils._python_dispatch import TorchDispatchMode, return_and_correct_aliasing
from torch.utils._pytree import tree_leaves, tree_map_only

import ttlib
from ttlib.data import checks

aten = torch.ops.aten
DEVICE = "simulated"
WAITS = {aten._local_scalar_dense, aten.nonzero, aten.masked_select, aten._linalg_check_errors}
INDEXES = {aten.index, aten.index_put, aten.index_put_, aten._index_put_impl_}
RECURRENT = (torch.lstm, torch.gru, torch.lstm_cell, torch.gru_cell)
# Every simulated operation is slow, so searches and iterations are cut short.
BRIEF = {"ARIMA": {"order": (1, 0, 1)}, "TAR": {"lags": 2}}
BRIEF |= {name: {"iterations": 2} for name in ("DynaMMo", "MLDS")}
EIGENSOLVERS = {aten.linalg_eig, aten._linalg_eigvals, aten._linalg_eigh}


class Remote(torch.Tensor):
    @staticmethod
    def __new__(cls, held):
        wrapper = torch.Tensor._make_wrapper_subclass(
            cls,
            held.shape,
            strides=held.stride(),
            storage_offset=held.storage_offset(),
            dtype=held.dtype,
            device=f"{DEVICE}:0",
        )
        wrapper.held = held
        return wrapper

    __torch_function__ = torch._C._disabled_torch_function_impl

    @classmethod
    def __torch_dispatch__(cls, operation, types, args=(), kwargs=None):
        return Accelerator.__torch_dispatch__(ACCELERATOR, operation, types, args, kwargs)

    def tolist(self):
        return self.cpu().tolist()


class Accelerator(TorchDispatchMode):
    limited = False  # without float64 or an eigensolver
    waits = 0  # times that the host waited for a result, or sent values

    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        kwargs, kind = kwargs or {}, operation.overloadpacket
        tensors = list(_tensors([*args, *kwargs.values()]))
        was_remote = any(isinstance(each, Remote) for each in tensors)
        is_remote = kwargs["device"].type == DEVICE if kwargs.get("device") else was_remote
        if not was_remote and not is_remote:
            return operation(*args, **kwargs)

        local = [each for each in tensors if not isinstance(each, Remote) and each.ndim]
        uploads = local if was_remote else tensors
        self.waits += bool(uploads) and not kwargs.get("non_blocking")
        if kind in INDEXES and isinstance(args[0], Remote):
            local = [each for each in local if each.is_floating_point()]
            self.waits += any(getattr(index, "dtype", None) == torch.bool for index in args[1])
        if was_remote and local and kind is not aten.copy_:
            raise RuntimeError(f"{operation} mixes devices")
        if self.limited and kind in EIGENSOLVERS:
            raise NotImplementedError(operation)
        self.waits += kind in WAITS or not is_remote

        held, options = _held(args), {name: _held(each) for name, each in kwargs.items()}
        result = operation(*held, **options | ({"device": "cpu"} if "device" in options else {}))
        if kind is aten.copy_:
            return args[0]
        if not is_remote or result is None:
            return result
        if self.limited and any(
            getattr(each, "dtype", None) in (torch.float64, torch.complex128)
            for each in tree_leaves(result)
        ):
            raise TypeError(f"{operation} needs float64")
        wrapped = (
            Remote(result)
            if isinstance(result, torch.Tensor)
            else tree_map_only(torch.Tensor, Remote, result)
        )
        if not operation.is_view and not operation._schema.is_mutable:
            return wrapped
        return return_and_correct_aliasing(operation, args, kwargs, wrapped)


def _tensors(values):
    for each in values:
        if isinstance(each, torch.Tensor):
            yield each
        elif isinstance(each, list | tuple):
            yield from _tensors(each)


def _held(value):
    if isinstance(value, list | tuple):
        return [_held(each) for each in value]
    return value.held if isinstance(value, Remote) else value


class Shortcuts(TorchFunctionMode):
    """Calls that torch would send straight to a real device's own code."""

    def __torch_function__(self, function, types, args=(), kwargs=None):
        kwargs = kwargs or {}
        if function in (torch.tensor, torch.as_tensor) and not isinstance(args[0], torch.Tensor):
            args = tree_map_only(Remote, Remote.cpu, args)  # a list may hold the device's scalars
            return function(*args, **kwargs | {"device": None}).to(kwargs.get("device") or "cpu")
        if function is torch.Tensor.new_tensor:
            return torch.tensor(args[1], **{"dtype": args[0].dtype} | kwargs).to(args[0].device)
        if function in RECURRENT and isinstance(args[0], Remote):
            assert all(isinstance(t, Remote) for t in tree_leaves(args) if torch.is_tensor(t))
            result = function(*tree_map_only(Remote, _Unwrap.apply, args))
            return tree_map_only(torch.Tensor, _Wrap.apply, result)
        return function(*args, **kwargs)


class _Unwrap(torch.autograd.Function):
    forward = staticmethod(lambda _, remote: remote.held.clone())
    backward = staticmethod(lambda _, gradient: Remote(gradient))


class _Wrap(torch.autograd.Function):
    forward = staticmethod(lambda _, local: Remote(local.detach().clone()))
    backward = staticmethod(lambda _, gradient: gradient.held)


ACCELERATOR = Accelerator()


def examine(name, data):
    """How far results are from the CPU's, and how often the host waits in each further update."""

    data = xr.concat([data + k for k in range(3)], "lat") if name.startswith("wide") else data

    def fit(device, steps=2):
        model = getattr(ttlib, name.removeprefix("wide "))(device=device, **BRIEF.get(name, {}))
        if hasattr(model, "max_steps"):
            model = dataclasses.replace(model, max_steps=steps)
        before = ACCELERATOR.waits
        return model.fit(data, 2), ACCELERATOR.waits - before

    with tempfile.TemporaryDirectory() as folder:
        here = fit("cpu")[0]
        here.save(f"{folder}/here")
        with ACCELERATOR, Shortcuts():
            there, waits = fit(DEVICE)
            there.save(f"{folder}/there")
            forecasts = [there.predict(5), ttlib.load(f"{folder}/here", DEVICE).predict(5)]
            filled = there.impute(data)
            there.forecast_from(checks.check(data), np.array([44, 46]), 2)  # as a backtest does
            more = fit(DEVICE, steps=4)[1] if isinstance(there, NeuralModel) else waits
        forecasts.append(ttlib.load(f"{folder}/there", "cpu").predict(5))
    misses = [each - here.predict(5) for each in forecasts] + [filled - here.impute(data)]
    return {"miss": max(float(abs(each).max()) for each in misses), "waits": more - waits}


def strain():
    """Forecast errors on the CPU and on the device, for data that makes a fit nearly singular."""
    rng, step = np.random.default_rng(3), np.arange(130)[:, None, None]
    sizes, phases, _ = rng.uniform(0, 3, (3, 3, 4))
    smooth = sizes * np.sin(step / 13) + np.sin(step / 3.1 + phases)
    smooth += 1e-3 * rng.normal(size=smooth.shape)
    cases = {
        "TTDMD": (ttlib.TTDMD(), smooth),
        "AR": (ttlib.AR(), smooth),
        "VAR": (ttlib.VAR(lags=2, ridge=0), smooth),
        "MAR far from 0": (ttlib.MAR.paper(max_sweeps=3), 3000 + smooth),
        "MAR constant": (ttlib.MAR(), np.full(smooth.shape, 5.0)),
    }

    def error(model, data, device):
        forecast = model.set_params(device=device).fit(data[:120], 10).predict().values
        return float(np.sqrt(np.mean((forecast - data[120:]) ** 2)))

    found = {}
    for name, case in cases.items():
        here = error(*case, "cpu")
        try:
            with ACCELERATOR, Shortcuts():
                found[name] = here, error(*case, DEVICE)
        except Exception:
            found[name] = here, traceback.format_exc()
    return found


def benchmark():
    """What `make gpu` finds and prints, at a hundredth of its sizes."""
    import _agreement
    import gpu

    with ACCELERATOR, Shortcuts(), contextlib.redirect_stdout(io.StringIO()) as printed:
        misses = {name: _agreement.routine_miss(name, DEVICE) for name in _agreement.ROUTINES}
        misses["AR"], misses["again"] = map(float, _agreement.model_misses("AR", DEVICE))
        gpu.seconds = lambda work, _: timeit.timeit(work, number=1)
        gpu.speeds(DEVICE, shrink=100)
    return {"misses": misses, "rows": printed.getvalue().splitlines()}


def register():
    backend_registration._setup_privateuseone_for_python_backend(DEVICE)
    torch.autograd.set_multithreading_enabled(False)


if __name__ == "__main__":
    from ttlib.models.core.neural import NeuralModel

    register()
    ACCELERATOR.limited = sys.argv[1] == "limited"
    rng = np.random.default_rng(0)
    values = np.sin(np.arange(48)[:, None, None] / 2 + rng.uniform(0, 3, (3, 4)))
    values += 0.1 * rng.normal(size=values.shape)
    values[20:22, 1, 1] = np.nan
    found = {}
    with ACCELERATOR, Shortcuts():
        one = torch.ones(2, device=DEVICE)
        for mistake, make in {"mixing": lambda: one + torch.ones(2), "double": one.double}.items():
            try:
                make()
            except (RuntimeError, TypeError) as error:
                found[mistake] = str(error)
        before = ACCELERATOR.waits
        one.sum().item(), one.cpu(), one[one > 0], torch.tensor([1.0], device=DEVICE)
        one[torch.tensor([0])], torch.tensor([True]).to(DEVICE)
        found["waiting"] = ACCELERATOR.waits - before
    for model in sys.argv[2:]:
        try:
            found[model] = examine(model, xr.DataArray(values, dims=("time", "lat", "lon")))
        except Exception:
            found[model] = {"error": traceback.format_exc()}
    if ACCELERATOR.limited:
        found["strained"] = strain()
    else:
        found["benchmark"] = benchmark()
    print(json.dumps(found))
