"""The default forecast, with its band, against one fit of Multiway, its slowest member."""

from harness import cpu_seconds, report

import ttlib

HORIZON = 168

if __name__ == "__main__":
    data = ttlib.datasets.load("ett")
    assert ttlib.forecast(data[:200], 2).upper.notnull().all()  # and everything is imported
    alone = cpu_seconds(lambda: ttlib.Multiway().fit(data, HORIZON), 2, warm_up=False)
    whole = cpu_seconds(lambda: ttlib.forecast(data, HORIZON), 2, warm_up=False)
    what = f"ttlib.forecast ÷ a Multiway fit, on ett at horizon {HORIZON}"
    report(what, whole / alone, at_most=4, detail=f"{whole:.1f} and {alone:.1f} s")
