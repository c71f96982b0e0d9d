import numpy as np

import ttlib
from ttlib.book.runner import probes


def test_a_notebook_names_models_in_its_code_or_its_parameters():
    code = ["from ttlib import MAR  # not AR", "%cd .\nsay('A VAR'); x.var('auto'); ttlib.DMD"]
    assert probes.named_in(code, {}) == ["DMD", "MAR"]
    assert probes.named_in(["['CNN']"], {"models": ["linear"]}) == [
        "Linear",
        "CNN",
        probes.TRAINING,
    ]
    chosen = probes.named_in([], {"model": "auto"})
    assert {"VAR", "Combination", "NeT3"} <= set(chosen) and "ConvLSTM" not in chosen


def test_a_network_that_validation_switches_off_is_still_seen(monkeypatch):
    before, build = probes.probe("TSSNet"), ttlib.TSSNet._build

    def rebuilt(model):
        network = build(model)
        network.register_forward_hook(lambda _, __, output: 1.05 * output)
        return network

    monkeypatch.setattr(ttlib.TSSNet, "_build", rebuilt)
    assert not np.allclose(probes.probe.__wrapped__("TSSNet")["alone"], before["alone"], 0, 1e-3)
