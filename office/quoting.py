"""The work of `quote`. It imports no Django, which takes longer to start than a city to price."""

from argparse import ArgumentParser
from collections.abc import Callable
from functools import cache
from io import StringIO
from pathlib import Path

from basics.figures import counted
from tabular.writer import write_csv
from tariffs.engine.tariff import Tariff
from tariffs.formats import read_tariff
from tariffs.formats.cases import Cases

HELP = "Prices each row of a file, and prints id,total,error as CSV. Stores nothing."


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("cases", type=Path, help="a CSV or xlsx file with at least id and class")
    parser.add_argument(
        "--rates", type=Path, metavar="FILE", help="a rate file (default: the adopted rates)"
    )
    parser.add_argument("--explain", action="store_true", help="add a column with the lines")


def quote(
    installed: Callable[[], tuple[Tariff, bool]], cases: Path, rates: Path | None, explain: bool
) -> tuple[str, str]:
    """The CSV, and a complaint if any row failed. `installed` is asked only if a row needs it."""
    given = (read_tariff(rates), False) if rates else None
    quotes = list(Cases(cases, cache(lambda: given or installed()), explain=explain).quotes())
    write_csv(out := StringIO(), ["id", "total", "error", *(["lines"] if explain else [])], quotes)
    if not (failed := [each for each in quotes if each[2]]):
        return out.getvalue(), ""
    return out.getvalue(), (
        f"{counted(len(failed), 'row')} of {len(quotes):,} could not be priced. "
        f"The first is {failed[0][0]!r}: {failed[0][2]}"
    )
