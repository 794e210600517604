from argparse import ArgumentParser
from functools import partial
from typing import Any

from accounts.imports.reads import import_reads
from office.management.base import ImportCommand


class Command(ImportCommand):
    help = "Adds and corrects meter reads: all of a file, or none."
    noun = "read"

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument(
            "--skip-unknown", action="store_true", help="leave out meters that are on no account"
        )

    def handle(self, **options: Any) -> None:
        self.load = partial(import_reads, skip_unknown=options["skip_unknown"])
        super().handle(**options)
