from argparse import ArgumentParser
from dataclasses import replace
from typing import Any

from django.core.management.base import CommandError

from accounts.models import Utility
from office.management import base
from tariffs.catalog import adopted_tariff, whole_tariff
from tariffs.formats.owrs import writer as owrs
from tariffs.formats.rate_file import writer as rate_file


class Command(base.Command):
    help = "Prints the adopted rates, or one resolution, as a rate file or as OWRS."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "resolution", nargs="?", help="its name (default: all that are adopted)"
        )
        parser.add_argument(
            "--owrs", action="store_true", help="as OWRS, which holds one resolution"
        )
        parser.add_argument("--on", metavar="DATE", help="for OWRS, which step (default: today's)")

    def handle(self, *, resolution: str | None, on: str | None, **options: Any) -> None:
        utility = Utility.current()
        tariff = replace(adopted_tariff(), utility=utility.name)
        chosen = tariff.resolutions
        if resolution:
            every = whole_tariff().resolutions
            if not (chosen := tuple(each for each in every if each.name == resolution)):
                names = "; ".join(each.name for each in every) or "none"
                raise CommandError(f"No resolution is named {resolution!r}. There are: {names}.")
        if not chosen:
            raise CommandError("No rates are adopted. To export a draft, give its name.")
        if not options["owrs"]:
            self.stdout.write(rate_file.write(replace(tariff, resolutions=chosen)))
            return
        day = base.day("--on", on) if on else utility.today()
        begun = [each for each in reversed(chosen) if each.effective <= day] or chosen[:1]
        text, left_out = owrs.write(tariff, max(begun, key=lambda each: each.effective), day)
        self.stdout.write(text)
        for line in left_out:
            self.say(line)
