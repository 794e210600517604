from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError

from basics.figures import counted, dollars
from billing.conversion.comparison import compare_bills, group_differences, tabulate_differences
from billing.conversion.register import read_register
from office.management import base
from office.management.files import add_layout, load_layout
from tabular.writer import write_csv

_MOST_CAUSES = 20


class Command(base.Command):
    help = "Sets another system's bills against ours, drafts included, and prints what differs."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "file", type=Path, help="a CSV or xlsx file, with the columns account and total"
        )
        add_layout(parser)

    def handle(self, *, file: Path, layout: str | None, **_: Any) -> None:
        register = read_register(file, layout=load_layout(layout, "bills") if layout else None)
        comparison = compare_bills(register)
        write_csv(self.stdout, *tabulate_differences(comparison))
        for note in comparison.notes:
            self.say(note)
        if comparison.stale:
            self.say(f"Warning: {comparison.stale} Make them again with run_bills --draft.")
        if not comparison.ours:
            self.say("Curbstop has no bills for these. Make drafts with run_bills --draft.")
        for total in [*comparison.services, comparison.total]:
            if total.old is not None:
                old, new = dollars(total.old), dollars(total.new)
                self.say(f"{total.name}: {old} in the old system, and {new} in Curbstop.")
        for group in group_differences(comparison.differences)[:_MOST_CAUSES]:
            self.say(f"{counted(len(group.differences), 'bill')}: {group.cause.title}.")
        agreeing = f"{comparison.agreeing:,} of {counted(comparison.count, 'bill')}"
        if comparison.differences:
            found = counted(len(comparison.differences), "difference")
            raise CommandError(f"{found}. The same to the cent: {agreeing}.")
        self.say(f"No differences. The same to the cent: {agreeing}.")
