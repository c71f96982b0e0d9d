import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ttlib import InputError
from ttlib.book import Claim, claims

SOURCE = {"paper": "Table 1", "data": "simulated"}


def test_verdicts_follow_the_paired_t_test():
    generator, seen = np.random.default_rng(0), set()
    for shift in np.linspace(-1, 1, 40):
        rival = generator.normal(10, 3, 5)
        ours = rival + generator.normal(shift, 0.3, 5)
        test = stats.ttest_rel(ours, rival)
        decided = "holds" if test.statistic < 0 else "reversed"
        expected = decided if test.pvalue < 0.05 else "inconclusive"
        assert Claim.lower("", ours, rival, **SOURCE).verdict == expected
        assert Claim.higher("", rival, ours, **SOURCE).verdict == expected
        seen.add(expected)
    assert len(seen) == 3


@pytest.mark.parametrize(("by", "verdict"), [(0.05, "holds"), (0.2, "does not hold")])
def test_a_claim_can_name_its_margin(by, verdict):
    assert Claim.lower("", [0.9, 0.901, 0.899], 1.0, by=by, **SOURCE).verdict == verdict


def test_a_tie_is_no_win_but_is_no_worse():
    assert Claim.lower("", [1, 2], [1, 2], **SOURCE).verdict == "no real gain"
    assert Claim.lower("", [1, 2], [1, 2], by=-0.5, **SOURCE).verdict == "inconclusive"
    assert Claim.lower("", [1, 1], [1, 1], by=-0.05, **SOURCE).verdict == "holds"


def test_one_run_decides_nothing():
    assert Claim.lower("", [0.1], [9.0], **SOURCE).verdict == "inconclusive"


def test_series_are_paired_by_label():
    ours = pd.Series({0: 1.0, 1: 5.0, 2: 9.0})
    assert Claim.lower("", ours, (ours + 0.1)[::-1], **SOURCE).verdict == "holds"
    with pytest.raises(InputError, match="not paired"):
        Claim.lower("", ours, ours.set_axis([3, 4, 5]), **SOURCE)


@pytest.mark.parametrize("scores", [[1, np.nan, 2], [], [1, 2], [[1, 2, 3]]])
def test_unusable_scores_are_refused(scores):
    with pytest.raises(InputError):
        Claim.lower("", scores, [1, 2, 3], **SOURCE)


@pytest.mark.parametrize(
    ("low", "high", "verdict"), [(0, 1, "holds"), (0.5, 1, "inconclusive"), (1, 2, "does not hold")]
)
def test_a_range(low, high, verdict):
    assert Claim.within("", [0.49, 0.5, 0.51], low, high, **SOURCE).verdict == verdict


def test_the_output_keeps_claims_as_data(outputs):
    claims(Claim.fact("It is small", holds, "3", **SOURCE) for holds in (np.True_, False, None))
    kept = outputs[1][1]["ttlib"]["claims"]
    assert [Claim(**row).verdict for row in kept] == ["holds", "does not hold", "inconclusive"]


def scores(**levels):
    """Five seeds and four blocks for each model, about its level and with its own noise."""
    rng = np.random.default_rng(0)
    rows = [
        (model, seed, block, level + noise * rng.normal(), True)
        for model, (level, noise) in levels.items()
        for seed in range(5)
        for block in range(4)
    ]
    return pd.DataFrame(rows, columns=["model", "seed", "block", "RMSE", "converged"])


@pytest.mark.parametrize(
    ("level", "noise", "by", "verdict"),
    [
        (0.9, 0.01, 0, "holds"),
        (0.9, 0.01, 0.2, "does not hold"),
        (1.1, 0.01, 0, "reversed"),
        (1.1, 0.01, -0.05, "does not hold"),
        (1.0, 0.01, 0, "no real gain"),
        (1.1, 0.01, -0.2, "holds"),
        (0.99, 0.001, 0, "no real gain"),
        (0.97, 0.2, 0, "inconclusive"),
    ],
)
def test_a_win_must_be_sure_and_worth_having(level, noise, by, verdict):
    claim = Claim.beats("", scores(a=(level, noise), b=(1, 0)), "a", "b", by=by, **SOURCE)
    assert claim.verdict == verdict


def test_the_rival_that_is_hardest_to_beat_decides():
    found = scores(a=(1, 0.01), weak=(2, 0.01), strong=(0.8, 0.01))
    claim = Claim.beats("", found, "a", ["weak", "strong"], **SOURCE)
    assert claim.verdict == "reversed" and "for strong (the best of 2 rivals)" in claim.ours
    assert claim.gain[0] == pytest.approx(-0.25, abs=0.01)


def test_the_best_rival_is_named_even_if_a_steadier_one_decides():
    found = scores(a=(1, 0), erratic=(0.8, 0.6), steady=(0.95, 0.001))
    found.loc[found.model == "erratic", "RMSE"] = np.repeat([0.3, 1.2, 0.5, 1.3, 0.7], 4)
    claim = Claim.beats("", found, "a", ["erratic", "steady"], published=0.2, **SOURCE)
    assert claim.verdict == "reversed" and claim.ours.endswith("excludes the published 20.0%")
    assert "0.800 for erratic (the best of 2 rivals). The verdict is clearer against" in claim.ours


def test_an_unconverged_fit_supports_no_verdict():
    found = scores(a=(1, 0.01), b=(2, 0.01))
    found.loc[found.index[-1], "converged"] = False
    assert Claim.beats("", found, "a", "b", **SOURCE).verdict == "inconclusive"


def test_a_claim_says_which_network_validation_switched_off():
    found = scores(a=(1, 0.01), b=(2, 0.01), c=(3, 0.01))
    found["switched_off"] = found.model == "b"
    assert "some fits of b untrained" in Claim.beats("", found, "a", "b", **SOURCE).ours
    assert "untrained" not in Claim.beats("", found, "a", "c", **SOURCE).ours


@pytest.mark.parametrize(
    ("seeds", "spread", "verdict"),
    [(2, 1e-3, "inconclusive"), (3, 1e-3, "holds"), (2, 0, "holds")],
)
def test_a_random_model_needs_three_seeds(seeds, spread, verdict):
    rows = [
        {"model": model, "seed": seed, "block": block, "RMSE": error + spread * seed + block / 99}
        for model, error in {"ours": 1, "theirs": 2}.items()
        for seed in range(seeds)
        for block in range(5)
    ]
    assert Claim.beats("", pd.DataFrame(rows), "ours", "theirs", **SOURCE).verdict == verdict
