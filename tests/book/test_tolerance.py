import pandas as pd
import pytest

from ttlib.book import tables
from ttlib.book.runner.tolerance import disagreement


def prose(text):
    return [{"output_type": "display_data", "data": {"text/markdown": text}}]


@pytest.mark.parametrize(
    ("stored", "fresh", "tag", "agrees"),
    [
        ("RMSE 0.123", "RMSE 0.124", "", True),
        ("RMSE 0.123", "RMSE 0.125", "", False),
        ("18,552 weights", "18,553 weights", "", False),
        ("gap -0.000", "gap 0.000", "", True),
        ("gap -0.5", "gap 0.5", "trained", False),
        ("residual 2.2e-16", "residual 0", "", True),
        ("residual 2.2e-16", "residual 2.2e-06", "", False),
        ("RMSE 2.000", "RMSE 2.090", "trained", True),
        ("RMSE 2.000", "RMSE 2.110", "trained", False),
        ("RMSE 2.000", "RMSE 2.400", "sensitive", True),
        ("RMSE 2.000", "RMSE 2.600", "sensitive", False),
        ("RMSE 2.000", "RMSE nan", "sensitive", False),
        ("1.0 in 3.2 CPU seconds", "1.0 in 1,200 CPU seconds", "", True),
        ("1.0 in 3.2 CPU seconds", "2.0 in 3.2 CPU seconds", "", False),
        ("0.0 times faster", "12.5 times faster", "timing", True),
        ("2 times faster", "2 times slower", "timing", False),
        ("ranks 1", "ranks 1 2", "timing", False),
    ],
)
def test_numbers_agree_within_the_tolerance_of_the_tag(stored, fresh, tag, agrees):
    assert (disagreement(prose(stored), prose(fresh), [tag]) is None) == agrees


def test_only_the_times_in_a_table_are_masked():
    def table(error, seconds):
        return [{"data": tables.render(pd.DataFrame({"RMSE": [error], "CPU s": [seconds]}))}]

    assert disagreement(table(1.0, 2.0), table(1.0, 50.0), []) is None
    assert "'1.000', now '1.100'" in disagreement(table(1.0, 2.0), table(1.1, 2.0), [])


def test_a_lost_output_or_a_warning_disagrees():
    warning = [{"output_type": "stream", "name": "stderr", "text": "careful"}]
    assert disagreement(prose("a"), [], [])
    assert "careful" in disagreement(warning, warning, [])
