from argparse import ArgumentParser
from typing import Any

from office.exports import EXPORTS
from office.management import base
from tabular.writer import write_csv


class Command(base.Command):
    help = "Prints bills, balances or accounts as CSV."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("what", choices=list(EXPORTS))

    def handle(self, *, what: str, **_: Any) -> None:
        write_csv(self.stdout, *EXPORTS[what]())
