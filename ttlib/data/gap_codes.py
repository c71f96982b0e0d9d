"""Numbers such as -9999 that stand for a gap."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ttlib.data.tables.options import Options, option

AS_GIVEN = "gap_codes"  # an attribute: where it is "none", every number is taken as a number

_NINES = [float(f"{'9' * whole}.{'9' * part}") for whole in range(1, 11) for part in range(6)]
_OTHERS = [digit * (10**count // 9) for digit in (7, 8) for count in range(4, 8)]
_OTHERS += [2**15 - 1, 2**15, 2**16 - 1, 2**31 - 1, 2**31, 2**32 - 1]
_CODES = np.array([-1, -999.25, *_NINES, *_OTHERS, *np.negative(_NINES + _OTHERS)])
_CODES = _CODES[(_CODES < 0) | (_CODES >= 99)]
_SINGLES = _CODES.astype(np.float32)
_CODES = np.union1d(_CODES, _SINGLES[_SINGLES % 1 > 0])  # not those that round to 1000 and the like
_HUGE = 1e19  # fill values such as 1e20 and 9.97e36 are too many to list


def without_gap_codes(array: xr.DataArray, options: Options) -> xr.DataArray:
    """Floats with NaN for each code of a gap, which is noted."""
    if "none" in options.missing:
        return array.assign_attrs({AS_GIVEN: "none"})
    if array.attrs.get(AS_GIVEN) == "none" or array.sizes["time"] == 1:
        return array
    values = np.moveaxis(array.values, array.get_axis_num("time"), 0)
    gaps = find_gap_codes(values, options)
    if not gaps.any():
        return array
    gaps = np.moveaxis(gaps, 0, array.get_axis_num("time"))
    return array.copy(data=np.where(gaps, np.nan, array.values))


def find_gap_codes(values: NDArray[np.float64], options: Options) -> NDArray[np.bool_]:
    """Which of the (time, ...) ``values`` are a customary code, far from the rest of its series."""
    gaps = np.zeros(values.shape, dtype=bool)
    ends = np.array([np.fmin.reduce(values), np.fmax.reduce(values)])
    if "none" in options.missing or not _are_customary(ends).any():
        return gaps
    suspect = _are_customary(values)
    low = np.fmin.reduce(values, where=~suspect, initial=np.inf).reshape(values.shape[1:])
    high = np.fmax.reduce(values, where=~suspect, initial=-np.inf).reshape(values.shape[1:])
    bare, found = low > high, []  # a bare series has nothing but suspects, as land has in a sea
    is_long = (~suspect & ~np.isnan(values)).sum(axis=0) >= 20
    codes = pd.unique(values[suspect])
    is_huge = np.abs(codes) >= _HUGE
    for code in np.sort(codes[~is_huge] if is_huge.sum() > 3 else codes):  # joules may be as large
        cells = values == code
        holds, is_unusual = cells.any(axis=0), code <= -99 or code > 999
        far = holds & ~bare & (is_long | is_unusual) & _is_far(code, low, high, is_unusual)
        # Among many series of counts, a real 99 stands out in a few and is ordinary in the rest.
        if 2 * far.sum() < (holds & ~bare).sum():
            continue
        if far.any() or (code <= -99 or code >= _HUGE) and _is_far(code, low.min(), high.max()):
            cells &= far | bare
            if (count := np.count_nonzero(cells)) > (0 if is_unusual else 1):
                gaps |= cells
                times = "once" if count == 1 else f"{count:,} times"
                found.append(f"{code:{'.7g' if code % 1 else '.10g'}} ({times})")
    if found:
        options.note(
            f"read {' and '.join(found)} as a code for a gap, being far from the other values; "
            f"to keep such numbers, set {option('missing')} to none"
        )
    return gaps


def _are_customary(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    listed = pd.Index(values.ravel(), copy=False).isin(_CODES).reshape(values.shape)
    return listed | (values >= _HUGE) | (values <= -_HUGE)


def _is_far(code: float, low: NDArray, high: NDArray, is_unusual: bool = True) -> NDArray[np.bool_]:
    """Whether a code is out of reach of values from ``low`` to ``high``."""
    largest = np.maximum(np.abs(low), np.abs(high))
    if abs(code) >= _HUGE:
        return abs(code) / 1e6 > largest
    if code < 0:
        return (low - code > 5) & ((low >= 0) | (low - code > (high - low) / 2))
    # Real values have long upper tails, and a series may well switch between 0 and 999.
    return (code > 3 * largest) & (code - high > 4 * (high - low)) & (is_unusual | (high > low))
