"""A paper's claims, each with a verdict computed from our scores."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from html import escape
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import special

from ttlib.book import exports, tables
from ttlib.book.display import publish, say, show_caption, table
from ttlib.errors import InputError
from ttlib.evaluation import effects
from ttlib.evaluation.effects import CONFIDENCE

# From the worst for a claim to the best. The first two are for claims that one model is better.
VERDICTS = "reversed", "no real gain", "does not hold", "inconclusive", "holds"
REVERSED, NO_GAIN, FAILS, INCONCLUSIVE, HOLDS = VERDICTS
NEGLIGIBLE = 0.02  # two errors that agree within this share show no real difference
FEWEST_SEEDS = 3  # the spread of two says too little


@dataclass(frozen=True)
class Claim:
    """One claim and what we found. Make it with `beats`, `lower`, `higher`, `within` or `fact`.

    Attributes
    ----------
    statement
        The claim, in our words.
    paper
        The published figure, and where it is printed.
    data
        The data behind our figure, and whether it is the paper's own, same source or a stand-in.
    ours
        Our figure, as text.
    verdict
        "holds" or "inconclusive"; or else "reversed" or "no real gain" for a claim that one model
        is better, and "does not hold" for any other.
    headline
        Whether the paper's abstract or conclusion makes the claim. See `as_headline`.
    gain
        From `beats`: the share of the rival's error that is removed, and its interval's two ends.
    published
        The same share by the paper's figures, if it gives any.
    margin
        The gain that the claim needs; negative for "at most that much worse".
    smaller
        Which network was smaller than the paper's, and how. See `claims`.
    """

    statement: str
    paper: str
    data: str
    ours: str
    verdict: str
    headline: bool = False
    gain: tuple[float, float, float] | None = None
    published: float | None = None
    margin: float = 0.0
    smaller: str = ""

    def as_headline(self) -> Self:
        """This claim, marked for the first screen of the ledger."""
        return replace(self, headline=True)

    @classmethod
    def beats(
        cls,
        statement: str,
        scores: pd.DataFrame,
        model: str,
        rivals: str | Sequence[str],
        *,
        paper: str,
        data: str,
        metric: str = "RMSE",
        over: Sequence[str] = (),
        by: float = 0.0,
        published: float | None = None,
    ) -> Self:
        """Claim that a model's error is lower than every rival's, by at least the share ``by``.

        ``scores`` come from `Experiment.compare`, and the 95% interval covers their seeds and
        their blocks of test windows. ``over`` names columns, such as the data set, across which
        the errors' geometric means are compared. The verdict is the worst against any rival. An
        unconverged fit or too few seeds give none. A negative ``by`` claims "at most that much
        worse".
        """
        names = [rivals] if isinstance(rivals, str) else list(rivals)
        gains = {name: effects.gain(scores, metric, model, name, over) for name in names}
        verdicts = {name: _judge(found, by) for name, found in gains.items()}
        best = min(names, key=lambda name: gains[name].value)
        rival = min(names, key=lambda name: (VERDICTS.index(verdicts[name]), gains[name].value))
        found, verdict = gains[rival], verdicts[rival]
        ours = f"{metric} {_short(found.ours)} for {model}, {_short(gains[best].theirs)} for {best}"
        ours += f" (the best of {len(names)} rivals)" * (len(names) > 1)
        if (count := len(scores[list(over)].drop_duplicates())) > 1 and over:
            ours += f", as geometric means of {count} cases"
        if rival != best:
            ours += f". The verdict is clearer against {_short(found.theirs)} for {rival}"
        ours += f": a gain of {found.value:.1%}"
        if np.isfinite(found.low):
            ours += f" ({CONFIDENCE:.0%} interval {found.low:.1%} to {found.high:.1%})"
        if published is not None and (published < found.low or found.high < published):
            ours += f", which excludes the published {published:.1%}"
        compared = scores[scores["model"].isin([model, *names])]
        if "switched_off" in compared and any(idle := compared["switched_off"]):
            left = " and ".join(compared.loc[idle, "model"].unique())
            ours += f"; validation left some fits of {left} untrained"
        if not np.all(compared.get("converged", True)):
            ours, verdict = f"{ours}; not every fit converged", INCONCLUSIVE
        if _too_few_seeds(compared, metric):
            ours, verdict = f"{ours}; too few seeds", INCONCLUSIVE
        gain = (found.value, found.low, found.high) if np.isfinite(found.low) else None
        return cls(statement, paper, data, ours, verdict, gain=gain, published=published, margin=by)

    @classmethod
    def lower(
        cls,
        statement: str,
        scores: ArrayLike,
        rival: ArrayLike,
        *,
        paper: str,
        data: str,
        by: float = 0.0,
    ) -> Self:
        """Claim that ``scores`` are lower than the ``rival``'s, by at least the fraction ``by``.

        Scores are paired, one for each seed or origin; a rival without randomness may be one
        number. The claim holds if the 95% t-interval of the mean difference lies wholly on its
        side, and fails if it lies wholly on the other. A negative ``by`` claims "at most that much
        worse".
        """
        return cls(statement, paper, data, *_compare(scores, rival, by, sign=-1))

    @classmethod
    def higher(
        cls,
        statement: str,
        scores: ArrayLike,
        rival: ArrayLike,
        *,
        paper: str,
        data: str,
        by: float = 0.0,
    ) -> Self:
        """Claim that ``scores`` are higher than the ``rival``'s; otherwise as `lower`."""
        return cls(statement, paper, data, *_compare(scores, rival, by, sign=1))

    @classmethod
    def within(
        cls, statement: str, values: ArrayLike, low: float, high: float, *, paper: str, data: str
    ) -> Self:
        """Claim that the mean of ``values`` lies in a range, judged by its 95% t-interval."""
        sample = _sample(values)
        least, most = _interval(sample)
        verdict = INCONCLUSIVE
        if low <= least and most <= high:
            verdict = HOLDS
        elif most < low or high < least:
            verdict = FAILS
        return cls(statement, paper, data, f"{_short(sample.mean())} ({_spread(sample)})", verdict)

    @classmethod
    def fact(cls, statement: str, holds: bool | None, ours: str, *, paper: str, data: str) -> Self:
        """A claim without sampling error, such as a count. ``None`` means inconclusive."""
        verdict = INCONCLUSIVE if holds is None else HOLDS if holds else FAILS
        return cls(statement, paper, data, ours, verdict)


def claims(
    found: Iterable[Claim],
    caption: str = "The paper's claims, and what we found.",
    /,
    *,
    again: Claim | None = None,
    smaller: str = "",
) -> None:
    """Show claims as a table. The output's metadata keeps them as data, under ``ttlib.claims``.

    ``again`` is one of them as judged with fresh seeds and twice the patience. A sentence then says
    whether its verdict stayed. ``smaller`` says how a network falls short of the paper's size, and
    is shown with each claim that has an interval.
    """
    rows = [asdict(replace(c, smaller=smaller) if c.gain and smaller else c) for c in found]
    if not rows:
        raise InputError("there are no claims to show: pass at least one Claim")
    earlier = {row["statement"]: row["verdict"] for row in rows}
    if again and again.statement not in earlier:
        raise InputError(f"no claim says {again.statement!r}: check one of those that are shown")
    cells = pd.DataFrame(rows).assign(data=list(map(setting, rows)))
    cells = cells[["statement", "paper", "ours", "data", "verdict"]]
    cells.columns = pd.Index(["Claim", "Paper", "Ours", "Data", "Verdict"])
    exports.write_table(cells, cells)
    bundle = tables.render(cells, kind="claims")
    for verdict in VERDICTS:
        plain, bold = (f">{text}</td></tr>" for text in (verdict, marked(verdict)))
        bundle["text/html"] = bundle["text/html"].replace(plain, bold)
    show_caption(caption, {})
    publish(bundle, {"ttlib": {"claims": rows}})
    if again:
        outcome = "stayed" if again.verdict == earlier[again.statement] else "changed to"
        say(
            "We tested “{statement}” again, with fresh seeds and twice the patience. The verdict "
            f"**{outcome}** “{{verdict}}”: {{ours}}.",
            **asdict(again),
        )


def gains(scores: pd.DataFrame, model: str, metric: str = "RMSE", over: Sequence[str] = ()) -> None:
    """Show a model's gain over each other one in ``scores``, judged as by `Claim.beats`.

    With ``over``, each pair is compared where both have scores.
    """
    rows, cells = {}, scores.assign(everything=0).groupby(["everything", *over], dropna=False)
    for rival in scores["model"].unique():
        shared = cells["model"].transform(lambda names, both={model, rival}: both <= set(names))
        if rival != model and len(pair := scores[shared.to_numpy(bool)]):
            found = effects.gain(pair, metric, model, rival, over)
            claim = Claim.beats("", pair, model, rival, paper="", data="", metric=metric, over=over)
            ends = [end if claim.gain else np.nan for end in (found.low, found.high)]
            rows[rival] = [found.theirs, found.ours, found.value, *ends, claim.verdict]
    if not rows:
        raise InputError(f"the scores hold no rival for {model!r}: check its name")
    columns = [f"its {metric}", f"your {metric}", "gain", "from", "to", "“yours is better”"]
    table(
        pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("rival"),
        "The share of each rival's {metric} that {model} removes, with a 95% interval over the "
        "seeds and the test windows. An unconverged fit, or under three seeds, is inconclusive.",
        formats=dict.fromkeys(columns[:2], "#.4g") | dict.fromkeys(columns[2:5], "+.1%"),
        metric=metric,
        model=model,
    )


def _too_few_seeds(scores: pd.DataFrame, metric: str) -> bool:
    if "seed" not in scores or scores["seed"].nunique() >= FEWEST_SEEDS:
        return False
    by_seed = scores.groupby(["model", "seed"])[metric].sum()
    return bool(by_seed.groupby("model").nunique().max() > 1)  # some models have no randomness


def setting(claim: Mapping[str, Any]) -> str:
    """How near a stored claim's experiment came to the paper's: its data, and any smaller size."""
    return ". ".join(filter(None, [claim["data"], claim.get("smaller")]))


def marked(verdict: str) -> str:
    """A verdict as HTML, which the site colours."""
    return f'<strong class="{escape(verdict.replace(" ", "-"))}">{escape(verdict)}</strong>'


def _judge(found: effects.Gain, by: float) -> str:
    if by >= 0 and found.high < 0:
        return REVERSED
    if found.high <= (by or NEGLIGIBLE):
        return FAILS if by else NO_GAIN
    return HOLDS if found.low > by else INCONCLUSIVE


def _compare(scores: ArrayLike, rival: ArrayLike, by: float, sign: int) -> tuple[str, str]:
    if isinstance(scores, pd.Series) and isinstance(rival, pd.Series):
        if not scores.index.sort_values().equals(rival.index.sort_values()):
            raise InputError("the scores are not paired: index both by the same seeds or origins")
        rival = rival if rival.index.equals(scores.index) else rival.reindex(scores.index)
    ours, theirs = _sample(scores), _sample(rival)
    if len(ours) != len(theirs) and 1 not in (len(ours), len(theirs)):
        raise InputError(f"cannot pair {len(ours)} scores with {len(theirs)}: give one per run")
    least, most = _interval(sign * (ours - theirs) - by * np.abs(theirs))
    failure = FAILS if by else REVERSED if most < 0 else NO_GAIN
    verdict = HOLDS if least > 0 else failure if most <= 0 else INCONCLUSIVE
    means = f"{_short(ours.mean())} against {_short(theirs.mean())}"
    return f"{means} (difference: {_spread(ours - theirs)})", verdict


def _sample(values: ArrayLike) -> NDArray[np.float64]:
    sample = np.atleast_1d(np.asarray(values, dtype=float))
    if sample.ndim != 1 or not sample.size or not np.isfinite(sample).all():
        raise InputError(
            "a verdict needs one finite score for each run: "
            "select one column, and report diverged runs with Claim.fact"
        )
    return sample


def _interval(sample: NDArray[np.float64]) -> tuple[float, float]:
    if len(sample) < 2:
        return -np.inf, np.inf
    quantile = special.stdtrit(len(sample) - 1, (1 + CONFIDENCE) / 2)
    half_width = quantile * sample.std(ddof=1) / np.sqrt(len(sample))
    return sample.mean() - half_width, sample.mean() + half_width


def _spread(sample: NDArray[np.float64]) -> str:
    if len(sample) < 2:
        return "no interval from one run"
    least, most = _interval(sample)
    return f"{CONFIDENCE:.0%} interval {_short(least)} to {_short(most)}, n = {len(sample)}"


def _short(value: float) -> str:
    return f"{value:,.0f}" if 100 <= abs(value) < 1e7 else f"{value:#.3g}"
