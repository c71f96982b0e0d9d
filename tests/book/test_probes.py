import numpy as np

import ttlib
from ttlib.book import probes


def test_models_are_named_by_their_class_or_as_on_the_command_line():
    assert probes.named_in(["MAR", {"models": ["linear"]}, "variance"]) == [
        "Linear",
        "MAR",
        probes.SCORING,
    ]
    assert probes.named_in(["CNN"]) == ["CNN", probes.SCORING, probes.TRAINING]
    chosen = probes.named_in({"model": "auto"})
    assert {"Multiway", "AR", "auto"} <= set(chosen) and "NeT3" not in chosen


def test_a_changed_default_is_seen_and_a_new_setting_is_not():
    then = probes.probe("AR")
    assert probes.agrees("AR", then | {"settings": {}})
    assert not probes.agrees("AR", then | {"settings": {"lags": "3"}})


def test_a_network_that_validation_switches_off_is_still_seen(monkeypatch):
    before, build = probes.probe("TSSNet"), ttlib.TSSNet._build

    def rebuilt(model):
        network = build(model)
        network.register_forward_hook(lambda _, __, output: 1.05 * output)
        return network

    monkeypatch.setattr(ttlib.TSSNet, "_build", rebuilt)
    assert not np.allclose(probes.probe.__wrapped__("TSSNet")["alone"], before["alone"], 0, 1e-3)
