from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError

from office.exports import EXPORTS
from office.management import base
from tabular.writer import write_csv, write_xlsx


class Command(base.Command):
    help = "Prints accounts, bills, their lines, balances or deposits as CSV."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("what", choices=list(EXPORTS))
        parser.add_argument(
            "--xlsx", type=Path, metavar="FILE", help="save it as a workbook instead"
        )

    def handle(self, *, what: str, xlsx: Path | None, **_: Any) -> None:
        if xlsx is None:
            write_csv(self.stdout, *EXPORTS[what]())
            return
        try:
            with xlsx.open("wb") as file:
                write_xlsx(file, *EXPORTS[what]())
        except OSError as error:
            raise CommandError(f"{xlsx}: can't be written: {error.strerror}.") from None
