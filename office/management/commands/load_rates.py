from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from accounts.models import Utility
from accounts.models.utility import UNNAMED
from basics.figures import counted
from office.management import base
from planning.adoption.review import Review, write_out
from planning.impact.reach import touched_bills
from tariffs import resolutions
from tariffs.catalog import adopted_tariff, resolution_of
from tariffs.formats import read_tariff
from tariffs.models import Resolution
from tariffs.services import list_unheeded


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
        loaded = resolutions.load(tariff, file.name, adopting=adopt, replacing=replace)
        for warning in [*tariff.left_out, *list_unheeded(tariff)]:
            self.say(f"Warning: {warning}")
        utility = Utility.current()
        for each in loaded:
            self.say(str(each))
            if each.outcome == "adopted":
                self._report(each.row)
        if adopt and tariff.utility and utility.name == UNNAMED:
            utility.name = tariff.utility
            utility.save(update_fields=["name"])
            self.say(f"The utility is now named {utility.name}.")

    def _report(self, row: Resolution) -> None:
        for line in write_out(Review(row)):
            self.say(line)
        touched = touched_bills(adopted_tariff(), resolution_of(row))
        if numbers := list(touched.values_list("number", flat=True)):
            listed = ", ".join(map(str, numbers[:20])) + (" and more" if len(numbers) > 20 else "")
            self.say(
                f"Warning: it reaches back into {counted(len(numbers), 'issued bill')}, "
                f"which won't change: {listed}."
            )
