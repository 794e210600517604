from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError

from accounts.models import Utility
from office import quoting
from office.management import base
from tariffs.catalog import adopted_tariff
from tariffs.engine.tariff import Tariff


class Command(base.Command):
    help = quoting.HELP
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        quoting.add_arguments(parser)

    def handle(self, *, cases: Path, rates: Path | None, explain: bool, **_: Any) -> None:
        text, complaint = quoting.quote(_installed, cases, rates, explain)
        self.stdout.write(text)
        if complaint:
            raise CommandError(complaint)


def _installed() -> tuple[Tariff, bool]:
    base.require_database()
    return adopted_tariff(), Utility.current().day_first
