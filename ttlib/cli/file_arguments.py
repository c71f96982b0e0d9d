"""The arguments of the commands that work on a file. ``file_commands`` carries them out."""

import argparse
import csv
import importlib
from pathlib import Path
from typing import Any


def add_commands(subparsers: "argparse._SubParsersAction") -> None:
    """Add forecast, compare and impute."""

    def add(name: str, summary: str) -> argparse.ArgumentParser:
        parser = subparsers.add_parser(name, help=summary, description=summary)
        parser.set_defaults(
            run=lambda options: getattr(importlib.import_module("ttlib.cli.file_commands"), name)(
                options
            )
        )
        parser.add_argument(
            "file",
            metavar="FILE",
            help="CSV or other text, xlsx, xls, Parquet, NetCDF, Zarr, .npy, or a zip of one",
        )
        return parser

    forecast = add("forecast", "forecast a file, with a band around the forecast")
    compare = add("compare", "backtest the models on a file, against the simple baselines")
    impute = add("impute", "fill a file's gaps, leaving its observed values as they are")

    for parser in (forecast, compare):
        parser.add_argument(
            "--horizon", type=int, required=parser is compare, metavar="H", help="steps ahead"
        )
        parser.add_argument(
            "--covariates",
            help="the columns that are known through the horizon, a file of such columns, or none "
            "(default: those that the final rows hold alone)",
            **_NAMES,
        )
        parser.add_argument(
            "--holidays", metavar="CODE", help="such as US or DE-BY, or a CSV file of dates"
        )
    for parser, others in (
        (forecast, ", or a file from --save (default: auto, a weighted mean of six)"),
        (impute, " (default: auto, which tries several)"),
    ):
        parser.add_argument(
            "--model", default="auto", metavar="NAME", help=f"such as ttdmd, tar or linear{others}"
        )
        parser.add_argument(
            "--output",
            type=Path,
            metavar="FILE",
            help="a .csv, .tsv, .xlsx or .nc file (default: CSV on standard output)",
        )
    forecast.add_argument(
        "--level",
        type=float,
        default=0.9,
        metavar="P",
        help="the share of outcomes that the band should hold (default: 0.9)",
    )
    forecast.add_argument(
        "--quantiles",
        type=probabilities,
        action="extend",
        metavar="P,...",
        help="further columns, such as 0.1,0.5,0.9",
    )
    forecast.add_argument(
        "--total", help="sum over these keys or modes, with the sum's own band", **_NAMES
    )
    forecast.add_argument(
        "--bounds",
        nargs=2,
        type=_bound,
        default=("auto", None),
        metavar=("LOW", "HIGH"),
        help="the possible values, each a number or none "
        "(default: auto none, which stops at 0 the series that were never negative)",
    )
    forecast.add_argument("--plot", type=Path, metavar="FILE", help="draw a .png, .svg or .pdf")
    forecast.add_argument(
        "--save", type=Path, metavar="FILE", help="keep the forecaster, for --model or ttlib.load"
    )
    compare.add_argument(
        "--model",
        help="the models to set against the baselines (default: those that suit the data)",
        **_NAMES,
    )
    compare.add_argument(
        "--origins", type=int, metavar="N", help="past forecasts to score (default: up to 200)"
    )
    for parser in (forecast, compare, impute):
        _add_reader_options(parser)


def _bound(text: str) -> float | str | None:
    try:
        return float(text)
    except ValueError:
        return None if text.lower() == "none" else text.lower()


def probabilities(text: str) -> list[float]:
    """Numbers with commas between them. argparse gives this name in its error."""
    return [float(part) for part in text.split(",")]


def _split(text: str) -> list[str]:
    return next(csv.reader([text.replace("\n", " ")], skipinitialspace=True))


_NAMES: dict[str, Any] = {"type": _split, "action": "extend", "metavar": "NAMES"}


def _add_reader_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "reading the file",
        "Each is detected unless you give it. NAMES are split by commas, and a column may also go "
        "by its position from 1.",
    ).add_argument
    add("--time", help="the column or columns of times, or none to number the rows", **_NAMES)
    add("--keys", help="the columns of a long table whose labels tell series apart", **_NAMES)
    add("--values", help="the columns or variables to read", **_NAMES)
    add(
        "--where",
        action="append",
        metavar="COLUMN=LABEL",
        help="keep only the rows with this label; repeatable",
    )
    add("--header", type=int, metavar="ROW", help="the row of column names, or 0 for none")
    add("--sheet", metavar="NAME", help="the workbook's sheet, or the zip archive's file")
    add("--separator", metavar="CHAR", help="between fields: one character, tab or space")
    add("--decimal", metavar="CHAR", help="the decimal mark: . or ,")
    add("--encoding", metavar="NAME", help="such as cp1251")
    add(
        "--missing",
        action="append",
        metavar="TEXT",
        help="a further spelling of a gap; repeatable. Or none, to keep codes such as -9999",
    )
    add(
        "--date-format",
        metavar="FORMAT",
        help="dayfirst, monthfirst, yearfirst, or a pattern such as %%d.%%m.%%Y",
    )
    add("--timezone", metavar="ZONE", help="whose clocks the times follow, such as Europe/Paris")
    add("--duplicates", metavar="RULE", help="merge rows of one time: sum, mean, first or last")
    add("--absent", metavar="MEANING", help="of a row that is not there: zero or gap")
