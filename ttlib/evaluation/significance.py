"""Tests of whether one forecaster's losses differ from another's by more than chance."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from statsmodels.tsa.stattools import diebold_mariano_test

from ttlib.errors import InputError, check_whole

Alternative = Literal["two-sided", "less", "greater"]


class Significance(NamedTuple):
    """The outcome of a test. ``difference`` is the first mean loss minus the second."""

    difference: float
    statistic: float
    pvalue: float


def paired_t_test(
    losses: ArrayLike, rival_losses: ArrayLike, *, alternative: Alternative = "two-sided"
) -> Significance:
    """Test for equal mean loss, taking the paired differences as independent.

    Parameters
    ----------
    losses, rival_losses
        One loss per forecast, in the same order. Pairs with a NaN are left out.
    alternative
        ``"less"`` asks whether ``losses`` are the smaller, ``"greater"`` the larger.

    Returns
    -------
    Significance
        Identical losses give a statistic of zero.
    """
    return diebold_mariano(losses, rival_losses, horizon=1, alternative=alternative)


def diebold_mariano(
    losses: ArrayLike,
    rival_losses: ArrayLike,
    *,
    horizon: int = 1,
    alternative: Alternative = "two-sided",
) -> Significance:
    """Test for equal mean loss, allowing for differences that are correlated in time.

    This is statsmodels' test. Its Newey-West variance spans ``horizon - 1`` lags, or the cube root
    of the number of pairs if that is more, and it has the small-sample correction of Harvey,
    Leybourne and Newbold. With ``horizon=1`` it is the paired t-test.

    Parameters
    ----------
    losses, rival_losses
        One loss per forecast origin, in time order. Pairs with a NaN are left out.
    horizon
        How many consecutive forecasts overlap. Raise it to allow for longer dependence.
    alternative
        ``"less"`` asks whether ``losses`` are the smaller, ``"greater"`` the larger.

    Returns
    -------
    Significance
        Identical losses give a statistic of zero.
    """
    horizon = check_whole("horizon", horizon, 1)
    differences = _differences(losses, rival_losses)
    count = len(differences)
    if count <= horizon:
        raise InputError(
            f"the test needs at least {horizon + 1} pairs of losses and has {count}: "
            "use more forecast origins"
        )
    mean = float(differences.mean())
    statistic = float(np.copysign(np.inf, mean)) if mean else 0.0
    if np.ptp(differences):
        zero, options = np.zeros(count), {"lags": None if horizon > 1 else 0, "horizon": horizon}
        statistic = diebold_mariano_test(
            zero, differences, zero, criterion=lambda _, loss: loss, harvey_adj=True, **options
        ).statistic
    below, above = stats.t.cdf(statistic, count - 1), stats.t.sf(statistic, count - 1)
    tails = {"two-sided": 2 * min(below, above), "less": below, "greater": above}
    if alternative not in tails:
        raise InputError(f"unknown alternative {alternative!r}: choose from {', '.join(tails)}")
    return Significance(mean, float(statistic), float(tails[alternative]))


def _differences(losses: ArrayLike, rival_losses: ArrayLike) -> np.ndarray:
    try:
        first, second = np.asarray(losses, float), np.asarray(rival_losses, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"losses must be numbers: {error}") from error
    if first.ndim != 1 or first.shape != second.shape:
        raise InputError(
            f"losses have shapes {first.shape} and {second.shape}: "
            "give two sequences of equal length, with one loss per forecast"
        )
    if np.isinf(first).any() or np.isinf(second).any():
        raise InputError("a loss is infinite: set it to NaN to leave that pair out")
    return (first - second)[~np.isnan(first - second)]
