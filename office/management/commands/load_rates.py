from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError

from accounts.models import Utility
from accounts.models.utility import UNNAMED
from office.management import base
from tariffs import resolutions
from tariffs.formats import read_tariff


class Command(base.Command):
    help = "Loads a rate file or an OWRS file, as drafts or adopted."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument("--adopt", action="store_true", help="lock the rates and bill by them")
        parser.add_argument(
            "--replace",
            action="store_true",
            help="replace a draft of the same name, or supersede rates of the same date",
        )

    def handle(self, *, file: Path, adopt: bool, replace: bool, **_: Any) -> None:
        tariff = read_tariff(file)
        for code, reason in tariff.skipped.items():
            self.say(f"Warning: class {code} is left out: {reason}")
        if not tariff.resolutions:
            raise CommandError(f"{file}: there is no class that Curbstop can price.")
        for line in resolutions.load(tariff, adopting=adopt, replacing=replace):
            self.say(line)
        utility = Utility.current()
        if adopt and tariff.utility and utility.name == UNNAMED:
            utility.name = tariff.utility
            utility.save(update_fields=["name"])
            self.say(f"The utility is now named {utility.name}.")
