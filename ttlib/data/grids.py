"""Variables that follow the NetCDF User Guide and the CF conventions: which, and what they hold."""

from collections.abc import Hashable
from functools import reduce
from typing import Any

import numpy as np
import xarray as xr

from ttlib.data.tables.columns import listed
from ttlib.data.tables.options import Options, option
from ttlib.errors import InputError

# What NetCDF leaves in a cell that was never written. In a byte, every value is valid.
_DEFAULT_FILLS = {"i2": -(2**15) + 1, "u2": 2**16 - 1, "i4": -(2**31) + 1, "u4": 2**32 - 1}
_DEFAULT_FILLS |= {"i8": -(2**63) + 2, "u8": 2**64 - 2, "f4": 15 * 2**119, "f8": 15 * 2**119}
_LIMITS = {"valid_range", "valid_min", "valid_max"}
_PACKING = {"_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned"}
# True of the stored values alone, or naming variables that are left behind.
_OUTDATED = {*_LIMITS, "actual_range", "unpacked_valid_range", "flag_values", "flag_meanings"}
_OUTDATED |= {"ancillary_variables"}
_MOST_FLAGS = 20


def fields(dataset: xr.Dataset, time: Hashable, options: Options) -> list[str]:
    """The variables to read: those that vary in time, apart from the bookkeeping beside them."""
    variables = dataset.variables.values()
    bounds = {(each.encoding | each.attrs).get("bounds") for each in variables}
    usable = [
        str(name)
        for name, variable in dataset.data_vars.items()
        if time in variable.dims
        and variable.dtype.kind in "biuf"
        and name not in bounds
        and not str(name).endswith(("_bnds", "_bounds"))
        and " since " not in str(variable.attrs.get("units"))
    ]
    if not usable:
        raise InputError(
            f"no variable holds numbers along {time!r}: choose another {option('time')}"
        )
    if options.values:
        if not set(options.values) <= set(usable):
            raise InputError(f"{option('values')} must be among {listed(usable, 20)}")
        return list(dict.fromkeys(options.values))
    flags = " ".join(str(each.attrs.get("ancillary_variables", "")) for each in variables).split()
    names = [name for name in usable if name not in flags] or usable
    names = [name for name in names if dataset[name].ndim > 1] or names
    if others := [name for name in usable if name not in names]:
        options.note(
            f"left out {listed(others)}, as bookkeeping beside {listed(names)}; "
            f"to use one, name it in {option('values')}"
        )
    return names


def field(array: xr.DataArray, options: Options) -> xr.DataArray:
    """A variable unpacked, with NaN where it is unwritten or invalid, and in one version."""
    if array.dtype.kind not in "iuf":
        return array
    if _PACKING & array.attrs.keys():
        packed = xr.Dataset({"packed": array.variable})
        plain = xr.decode_cf(packed, decode_times=False, decode_timedelta=False)["packed"]
        array = xr.DataArray(plain.variable, array.coords, name=array.name)
        array.encoding = plain.encoding
    if "none" not in options.missing:
        array = _masked(array, options)
    if _OUTDATED & array.attrs.keys():
        array = array.copy(deep=False)
        array.attrs = {key: value for key, value in array.attrs.items() if key not in _OUTDATED}
    if "expver" in array.dims:  # ERA5's final data, and then the provisional that it will replace
        versions = [array.sel(expver=k, drop=True) for k in sorted(array["expver"].values)]
        options.note("the versions along 'expver' were joined, the final one first")
        array = reduce(xr.DataArray.fillna, versions)
    return array


def _masked(array: xr.DataArray, options: Options) -> xr.DataArray:
    """Without default fills, and without values outside the valid range."""
    stored, attrs = array.encoding, array.attrs
    dtype = np.dtype(stored.get("dtype", array.dtype))
    # xarray gives every float a _FillValue of NaN when it saves, even over unwritten cells.
    has_fill = "dtype" not in stored or ("_FillValue" in stored and dtype.kind != "f")
    fill = None if has_fill else _DEFAULT_FILLS.get(dtype.str[1:])
    if fill is None and not _LIMITS & attrs.keys():
        return array
    is_packed = "scale_factor" in stored or "add_offset" in stored
    packed = array.variable
    if is_packed:
        packed = (packed.astype(float) - stored.get("add_offset", 0)) / stored.get(
            "scale_factor", 1
        )
        packed = packed.round() if dtype.kind in "iu" else packed
    gaps = packed == float(np.nan if fill is None else fill)

    ends: Any = np.ravel(attrs.get("valid_range", []))
    low, high = ends if len(ends) == 2 else (attrs.get("valid_min", ""), attrs.get("valid_max", ""))
    outside = xr.zeros_like(gaps)
    for end, is_beyond in (low, np.less), (high, np.greater):
        if (limit := np.ravel(end)).dtype.kind in "iuf":
            if stored.get("_Unsigned") == "true" and limit.dtype.kind == "i":
                limit = limit.astype(f"u{dtype.itemsize}")
            # Limits are in packed units, but some producers give floats for the unpacked values.
            values = array.variable if limit.dtype.kind == "f" != dtype.kind else packed
            limit = limit.astype(values.dtype) if values.dtype.kind == "f" else limit
            outside = outside | is_beyond(values, limit[0]) & ~gaps
    if array.chunks:  # too large to look through: a range counts if the array is as it was stored
        return array.where(~(gaps | outside & ("dtype" in stored)))
    if count := int(outside.sum()):
        name = f"{count:,} values of {array.name or 'the data'!r} outside its valid range"
        # Arithmetic keeps the attributes, and leaves them in the wrong units.
        is_derived = "dtype" not in stored
        flags = len(np.unique(array.values[outside.values])) if is_derived else 0
        if flags > _MOST_FLAGS or (outside | gaps | packed.isnull()).all():
            options.note(f"kept {name}, as that seems to be in other units")
        else:
            options.note(f"read {name} as gaps; to keep them, set {option('missing')} to none")
            gaps = gaps | outside
    return array.where(~gaps) if gaps.any() else array
