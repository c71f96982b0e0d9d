"""The commands that work on a file, from their arguments to what they write."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

import ttlib
from ttlib.cli import main

DAYS = pd.date_range("2024-01-01", periods=143, name="date")
WEEK = np.array([5.0, 6, 7, 8, 9, 2, 1])
TRUTH = pd.DataFrame(
    {"Zürich": WEEK[DAYS.day_of_week], "=cmd": 10 * WEEK[DAYS.day_of_week]}, DAYS
).rename_axis(columns="store")
PAST = TRUTH[:140] + np.random.default_rng(0).normal(0, 0.05, (140, 2))
QUICK = "--horizon 3 --model climatology"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command beside wide.csv and long.csv; return its status, output and messages."""
    monkeypatch.chdir(tmp_path)
    PAST.to_csv("wide.csv")
    PAST.stack().rename("sales").reset_index()[["store", "sales", "date"]].to_csv(
        "long.csv", index=False
    )
    return lambda line: (main(line.split()), *capsys.readouterr())


def table(text):
    return pd.read_csv(io.StringIO(text))


def test_a_wide_file_gives_a_wide_forecast_on_standard_output(run):
    status, output, messages = run(f"forecast wide.csv {QUICK}")
    result = table(output)
    assert status == 0
    assert list(result)[:5] == ["date", "Zürich", "'=cmd", "Zürich_lower", "Zürich_upper"]
    assert list(result["date"]) == ["2024-05-20", "2024-05-21", "2024-05-22"]
    np.testing.assert_allclose(result.iloc[:, 1:3], TRUTH[140:], atol=0.1)
    assert (result["Zürich_lower"] < result["Zürich"]).all()
    assert (result["Zürich_upper"] > result["Zürich"]).all()
    assert "Read 140 steps" in messages and "90% band" in messages


def test_a_long_file_keeps_its_columns_in_their_order(run):
    result = table(run(f"forecast long.csv {QUICK}")[1])
    assert list(result) == ["store", "sales", "date", "sales_lower", "sales_upper"]
    np.testing.assert_allclose(result[result.store == "Zürich"].sales, WEEK[:3], atol=0.1)


def test_the_table_the_figure_and_the_model_agree(run, tmp_path):
    line = f"forecast long.csv {QUICK} --output f.nc --plot f.png --save f.ttlib"
    assert run(line)[:2] == (0, "")
    saved = xr.load_dataset("f.nc")
    np.testing.assert_allclose(ttlib.load("f.ttlib").predict(), saved["forecast"])
    assert (tmp_path / "f.png").read_bytes().startswith(b"\x89PNG")


def test_a_workbook_holds_dates_numbers_and_no_formula(run):
    run(f"forecast wide.csv {QUICK} --output f.xlsx")
    header, first, *_ = openpyxl.load_workbook("f.xlsx").active.rows
    assert (header[2].value, header[2].data_type) == ("=cmd", "s")
    assert first[0].value == DAYS[140]
    assert first[2].value == pytest.approx(50, abs=0.1)


def test_auto_says_what_it_combined(run):
    _, output, messages = run("forecast wide.csv --horizon 3")
    np.testing.assert_allclose(table(output).iloc[:, 1:3], TRUTH[140:], atol=0.2)
    assert "Used auto, a weighted mean of" in messages


def test_compare_ranks_the_last_value_last_on_a_weekly_cycle(run):
    status, output, messages = run("compare wide.csv --horizon 3 --model ttdmd --origins 7")
    header, *rows = output.splitlines()
    assert status == 0 and "skill" in header and "best simple baseline" in messages
    assert any(row.startswith("TTDMD") for row in rows)
    assert rows[-1].startswith("LastValue")


def test_impute_fills_absent_rows_and_leaves_the_rest(run):
    PAST.drop(DAYS[75]).to_csv("gaps.csv")
    filled = table(run("impute gaps.csv --model climatology")[1]).iloc[:, 1:]
    np.testing.assert_allclose(filled.drop(75), PAST.drop(DAYS[75]), rtol=1e-14)
    np.testing.assert_allclose(filled.iloc[75], TRUTH.iloc[75], atol=0.1)


def test_reader_options_reach_the_reader(run):
    PAST.round(3).to_csv("odd.csv", sep=";", decimal=",", date_format="%d|%m|%Y")
    line = f"forecast odd.csv {QUICK} --date-format %d|%m|%Y --decimal , --values Zürich"
    result = table(run(line)[1])
    assert result.shape == (3, 4)
    np.testing.assert_allclose(result["Zürich"], WEEK[:3], atol=0.1)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("forecast wide.csv", "--horizon"),
        ("forecast absent.csv --horizon 3", "no such file"),
        ("forecast wide.csv --horizon 0", "between 1 and 100,000"),
        ("forecast wide.csv --horizon 100001", "between 1 and 100,000"),
        ("forecast wide.csv --horizon 3 --bounds 9 1 --output f.csv", "lower first"),
        ("forecast wide.csv --horizon 3 --model oracle", "unknown model 'oracle'"),
        (f"forecast wide.csv {QUICK} --level 90", "level"),
        (f"forecast wide.csv {QUICK} --output wide.csv", "would replace the input"),
        (f"forecast wide.csv {QUICK} --output f.csv --save f.csv", "would replace"),
        (f"forecast wide.csv {QUICK} --output f.json", ".csv or"),
        (f"forecast wide.csv {QUICK} --output f.csv --plot none/f.png", "create the folder"),
        ("compare wide.csv --horizon 3 --origins 0", "origins"),
        ("impute wide.csv --keys region", "no column has"),
    ],
)
def test_bad_input_gives_one_line_and_no_file(run, tmp_path, line, cause):
    status, output, messages = run(line)
    assert (status, output) == (2, "")
    assert messages.splitlines()[-1].startswith("ttlib: error:")
    assert cause in messages.splitlines()[-1]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["long.csv", "wide.csv"]


def test_a_failure_in_the_last_file_leaves_the_earlier_ones_as_they_were(
    run, tmp_path, monkeypatch
):
    def full_disk(self, path):
        raise OSError("No space left on device")

    (tmp_path / "f.csv").write_text("old")
    monkeypatch.setattr(ttlib.Forecaster, "save", full_disk)
    assert run(f"forecast wide.csv {QUICK} --output f.csv --save f.ttlib")[0] == 2
    assert (tmp_path / "f.csv").read_text() == "old"
    assert len(list(tmp_path.iterdir())) == 3


def test_a_forecast_follows_the_clocks_of_a_parquet_files_zone(run):
    hours = pd.date_range(end="2024-10-27 01:00", periods=60, freq="h", tz="Europe/Paris")
    pd.DataFrame({"load": np.arange(60.0)}, hours).to_parquet("hours.parquet")
    output = run("forecast hours.parquet --horizon 2 --model lastvalue")[1]
    assert [time[-11:] for time in table(output).iloc[:, 0]] == ["00:00+02:00", "00:00+01:00"]
