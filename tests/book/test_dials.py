import numpy as np
import pandas as pd

from ttlib import book


def scores():
    """Ours has 1 - dial times the rival's error, in ten blocks of unequal difficulty."""
    return pd.DataFrame(
        {"dial": dial, "steps": steps, "model": model, "seed": seed, "block": block}
        | {"RMSE": (1 + block) * (1 - dial * (model == "Ours")), "count": 5}
        for dial in (0.0, 0.25)
        for steps in (10, 100)
        for model in ("Ours", "Rival")
        for seed in range(3)
        for block in range(10)
    )


def test_the_curves_have_the_known_gain_and_its_verdict():
    curves = book.gain_curves(scores(), "Ours", ["dial", "steps"])
    np.testing.assert_allclose(curves.gain, curves.dial, atol=1e-12)
    assert list(curves.verdict) == ["no real gain"] * 2 + ["holds"] * 2


def test_the_dial_has_a_frame_for_each_amount_of_data_and_keeps_names_as_text(outputs):
    curves = book.gain_curves(scores(), "Ours", ["dial", "steps"])
    book.dial(curves, "Ours", "dial", {r"$\\bad$.csv": 0.1})
    assert outputs[0][0]["text/html"].count("<img") == 2
    book.dial(curves[curves.steps == 10], "Ours", "dial")
    assert "image/png" in outputs[-2][0] and "steps = 10" in outputs[-1][0]["text/markdown"]
