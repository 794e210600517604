"""A city's accounts through a layout, against the same rows in Curbstop's own columns."""

import csv
import os
import random
import subprocess
import sys
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

from benchmarks import report
from tests.support.office import Installation
from tests.support.rates import FALLS

_MOST_MEGABYTES = 300
_CLASSES = {"R": "residential", "C": "commercial"}
# Each of their headings, with our column.
_PLAIN = {
    "Account ID": "account",
    "Cust ID": "customer",
    "Location": "service_address",
    "Serial": "meter",
    "Endpoint": "radio_id",
    "Prev Reading": "billed_read",
}
_DATES = {"Move In": "start_date", "Last Billed": "billed_through", "Dep Paid": "deposit_date"}
_AMOUNTS = {
    "Water AR": "opening_water",
    "Sewer AR": "opening_sewer",
    "Refuse AR": "opening_garbage",
    "On Deposit": "deposit",
}
_CONSTANTS = {"meter_size": "5/8", "unit": "gal", "state": "WA"}
_LAYOUT = "\n  ".join(
    [
        "layout: 1\nfor: accounts\ncolumns:",
        "name: [Given Name, Surname]",
        f"class: {{column: Type, values: {_CLASSES}}}",
        *(f"{ours}: {theirs}" for theirs, ours in (_PLAIN | _AMOUNTS).items()),
        *(f"{ours}: {{column: {theirs}, format: MMDDYYYY}}" for theirs, ours in _DATES.items()),
        *(f"{ours}: {{value: {value}}}" for ours, value in _CONSTANTS.items()),
    ]
)


def measure(folder: Path, accounts: int) -> None:
    """Each load is a whole process on a new SQLite database, timed by the processor."""
    ours, theirs, layout = (folder / name for name in ("ours.csv", "theirs.csv", "layout.yaml"))
    _write_files(ours, theirs, accounts)
    layout.write_text(_LAYOUT)
    plain, laid_out = (_install(folder / name) for name in ("plain", "laid-out"))
    baseline, plain_peak = _load(plain, ours)
    seconds, peak = _load(laid_out, theirs, "--layout", layout)
    again, again_peak = _load(laid_out, theirs, "--layout", layout)
    for what in ("accounts", "service_balances", "deposits"):
        assert plain.run("export", what) == laid_out.run("export", what), f"The {what} differ."
    report.ratio(f"{accounts:,} accounts through a layout", seconds, baseline, "s", 1.3)
    missed = "" if max(peak, plain_peak, again_peak) < _MOST_MEGABYTES else "  MISSED"
    report.say(
        f"  in {peak:.0f} MB, against {plain_peak:.0f} (goal < {_MOST_MEGABYTES}). "
        f"The same file again took {again:.0f} s, in {again_peak:.0f} MB.{missed}"
    )


def _install(folder: Path) -> Installation:
    site = Installation(folder, REDIS_URL="", EMAIL_URL="", CURBSTOP_STORAGE="")
    site.run("migrate")
    site.run("load_rates", FALLS, "--adopt")
    return site


def _load(site: Installation, *args: object) -> tuple[float, float]:
    """Gives the seconds that it took, and the most megabytes that it held."""
    command = [str(part) for part in (*site.program, "import_accounts", *args)]
    process = subprocess.Popen(command, env=site.env)
    _, status, used = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    assert not process.returncode
    peak = used.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return used.ru_utime + used.ru_stime, peak


def _write_files(ours: Path, theirs: Path, accounts: int) -> None:
    headings = ["Given Name", "Surname", "Type", *_PLAIN, *_DATES, *_AMOUNTS]
    columns = ["name", "class", *(_PLAIN | _DATES | _AMOUNTS).values(), *_CONSTANTS]
    totals = dict.fromkeys(_AMOUNTS, Decimal())
    with ours.open("w", newline="") as one, theirs.open("w", newline="") as other:
        plain, exported = csv.DictWriter(one, columns), csv.DictWriter(other, headings)
        plain.writeheader()
        exported.writeheader()
        for row in _make_rows(accounts):
            named = {
                "name": f"{row['Given Name']} {row['Surname']}",
                "class": _CLASSES[row["Type"]],
            }
            same = {our: row[their] for their, our in (_PLAIN | _DATES | _AMOUNTS).items()}
            plain.writerow(named | same | _CONSTANTS)
            exported.writerow(row | {name: f"{row[name]:%m%d%Y}" for name in _DATES if row[name]})
            totals = {name: total + (row[name] or 0) for name, total in totals.items()}
        plain.writerow({"account": "TOTAL"} | {_AMOUNTS[name]: totals[name] for name in totals})
        exported.writerow({"Account ID": "TOTAL"} | totals)


def _make_rows(accounts: int) -> Iterator[dict[str, Any]]:
    """One account in ten is a landlord's, one in thirty has a credit, and half have a deposit."""
    chance = random.Random(1)
    for n in range(accounts):
        customer = chance.randrange(accounts // 50 + 1) if n % 10 == 0 else accounts + n
        moved_in = date(2000, 1, 1) + timedelta(chance.randrange(8000))
        water, sewer = (Decimal(chance.randrange(2000, 15000)).scaleb(-2) for _ in range(2))
        yield {
            "Given Name": "Sample",
            "Surname": f"Example {customer}",
            "Type": chance.choice("RRRRC"),
            "Account ID": f"{n % 97:02}-{n:07}",
            "Cust ID": f"{customer:08}",
            "Location": f"{n} Example Road",
            "Serial": 70_000_000 + n,
            "Endpoint": 1_500_000_000 + n,
            "Prev Reading": 1000 * chance.randrange(900),
            "Move In": moved_in,
            "Last Billed": date(2026, 6, 1),
            "Dep Paid": moved_in if n % 2 else None,
            "Water AR": water if n % 30 else -water,
            "Sewer AR": sewer,
            "Refuse AR": Decimal("18.00"),
            "On Deposit": Decimal("100.00") if n % 2 else None,
        }
