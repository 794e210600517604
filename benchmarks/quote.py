"""`quote` on a large file, against copying it. Both are whole processes, and the best of five."""

import csv
import random
import subprocess
import sys
import time
from pathlib import Path

from benchmarks import report

_ROWS = 217_256
_COPY = """
import csv, sys
csv.writer(sys.stdout).writerows(csv.reader(open(sys.argv[1], newline="")))
"""


def measure(folder: Path, cases: Path | None, rates: Path) -> None:
    if cases:
        with cases.open(newline="") as file:
            rows = list(csv.DictReader(file))
    else:
        rows = _like_a_city()
    different = [row | {"usage": f"{row['usage']}.{n:06}"} for n, row in enumerate(rows)]
    source = "from the file" if cases else "made up"
    for name, each, goal in [(source, rows, 3), ("all different", different, 12)]:
        with (path := folder / "cases.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(each)
        quote = [Path(sys.executable).with_name("curbstop"), "quote", path, "--rates", rates]
        pairs = [(_timed(quote), _timed([sys.executable, "-c", _COPY, path])) for _ in range(5)]
        best = map(min, zip(*pairs, strict=True))
        report.ratio(f"quote, {len(rows):,} rows {name}", *best, "s", goal)


def _like_a_city() -> list[dict[str, object]]:
    """Whole ccf with a long tail, so that about 3,000 rows are distinct, as in Santa Monica's."""
    chance = random.Random(1)
    return [
        {
            "id": n,
            "class": "residential",
            "usage": int(chance.lognormvariate(3, 1.15)),
            "meter_size": chance.choice(['5/8"', '5/8"', '1"']),
            "zone": chance.choice("123"),
        }
        for n in range(_ROWS)
    ]


def _timed(command: list[str | Path]) -> float:
    began = time.perf_counter()
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - began
