"""Run benchmarks on one thread, and keep each one's table in book/results/benchmarks/."""

import argparse
import datetime
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from ttlib.atomic import replacing
from ttlib.book.markdown import escape
from ttlib.book.records import hardware, versions

HERE = Path(__file__).resolve().parent
RESULTS = HERE.parent / "book" / "results" / "benchmarks"
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


def measure(script: Path) -> list[dict[str, str]]:
    """The rows that a script reports; none if it fails."""
    with tempfile.TemporaryDirectory() as scratch:
        rows = Path(scratch, "rows")
        rows.touch()
        environment = os.environ | ONE_THREAD | {"TTLIB_BENCHMARK_ROWS": str(rows)}
        if subprocess.run([sys.executable, script], env=environment).returncode:
            return []
        return [json.loads(line) for line in rows.read_text().splitlines()]


def keep(name: str, rows: list[dict[str, str]]) -> None:
    """Write a Markdown table, with what made it, for the book to include."""
    unused = () if any(row["Met"] for row in rows) else ("Target", "Met")
    columns = [column for column in rows[0] if column not in unused]
    lines = [columns, ["---"] * len(columns), *([escape(row[c]) for c in columns] for row in rows)]
    table = "".join(f"| {' | '.join(cells)} |\n" for cells in lines)
    software = ", ".join(f"{package} {version}" for package, version in versions().items())
    command = "make gpu" if name == "gpu" else f"make bench ONLY={name}"
    origin = (
        f"Measured on {datetime.date.today()} by `{command}`, "
        f"on one thread of {hardware()['processor']}, with {software}."
    )
    RESULTS.mkdir(parents=True, exist_ok=True)
    with replacing(RESULTS / f"{name}.md") as scratch:
        scratch.write_text(f"{table}\n{{.ttlib-caption}}\n{origin}\n", encoding="utf-8")


def main() -> None:
    known = sorted({script.stem for script in HERE.glob("[!_]*.py")} - {"harness", "run"})
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(known)}")
    names = parser.parse_args().names or [name for name in known if name != "gpu"]
    if unknown := set(names) - set(known):
        parser.error(f"no benchmark {', '.join(unknown)}: choose from {', '.join(known)}")
    failed = []
    for name in names:
        print(f"== {name}", flush=True)
        if rows := measure(HERE / f"{name}.py"):
            keep(name, rows)
        else:
            failed.append(name)
    if failed:
        sys.exit(f"not measured, so their old tables stay: {', '.join(failed)}")


if __name__ == "__main__":
    main()
