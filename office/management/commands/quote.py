from argparse import ArgumentParser
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError

from accounts.models import Utility
from office.management import base
from tabular.writer import write_csv
from tariffs.catalog import adopted_tariff
from tariffs.engine.figures import counted
from tariffs.engine.tariff import Tariff
from tariffs.formats import read_tariff
from tariffs.formats.cases import Cases


class Command(base.Command):
    help = "Prices each row of a file, and prints id,total,error as CSV. Stores nothing."
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "cases", type=Path, help="a CSV or xlsx file with at least id and class"
        )
        parser.add_argument(
            "--rates", type=Path, metavar="FILE", help="a rate file (default: the adopted rates)"
        )
        parser.add_argument("--explain", action="store_true", help="add a column with the lines")

    def handle(self, *, cases: Path, rates: Path | None, explain: bool, **_: Any) -> None:
        if rates:
            tariff = read_tariff(rates)
            quotes = list(Cases(cases, lambda: (tariff, False)).quotes())
        else:
            quotes = list(Cases(cases, cache(_installed)).quotes())

        def rows() -> Iterator[list[object]]:
            for quote in quotes:
                total = quote.priced.total if quote.priced else ""
                yield [quote.id, total, quote.error, *([quote.explanation] if explain else [])]

        write_csv(self.stdout, ["id", "total", "error", *(["lines"] if explain else [])], rows())
        if failed := [quote for quote in quotes if quote.error]:
            raise CommandError(
                f"{counted(len(failed), 'row')} of {len(quotes):,} could not be priced. "
                f"The first is {failed[0].id!r}: {failed[0].error}"
            )


def _installed() -> tuple[Tariff, bool]:
    base.require_database()
    return adopted_tariff(), Utility.current().day_first
