from argparse import ArgumentParser
from functools import partial
from typing import Any

from django.core.management.base import CommandError

from accounts.imports.reads import import_reads
from office.management.files import ImportCommand
from tariffs.engine.units import parse_unit


class Command(ImportCommand):
    help = "Adds and corrects meter reads: all of a file, or none."
    noun = "read"

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument(
            "--skip-unknown", action="store_true", help="leave out meters that are on no account"
        )
        parser.add_argument("--unit", help="the file's unit, such as cf (default: each meter's)")

    def handle(self, **options: Any) -> None:
        try:
            unit = options["unit"] and parse_unit(options["unit"])
        except ValueError as error:
            raise CommandError(f"--unit: {options['unit']!r} {error}.") from None
        self.load = partial(import_reads, skip_unknown=options["skip_unknown"], unit=unit)
        super().handle(**options)
