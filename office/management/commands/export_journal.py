from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError

from accounts.models import Utility
from basics.figures import dollars
from billing.models import JournalExport
from billing.reports.exporting import Draft, draft_export, record_export
from billing.reports.journal_files import (
    FORMATS,
    JournalEntry,
    encode_export,
    list_entries,
    write_export,
)
from office.management import base


class Command(base.Command):
    help = "Prints the journal that the general ledger does not have yet, and records that it went."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--to", metavar="DATE", help="the last day; by default, today")
        parser.add_argument(
            "--from",
            dest="since",
            metavar="DATE",
            help="for the first export: the first day that your books lack",
        )
        parser.add_argument(
            "--without-openings",
            action="store_true",
            help="for the first export: your books already have the opening balances",
        )
        parser.add_argument(
            "--format",
            dest="form",
            choices=list(FORMATS),
            default="csv",
            help="iif for QuickBooks Desktop, qbo for QuickBooks Online, or plain csv",
        )
        parser.add_argument("--output", type=Path, metavar="FILE", help="save it as a file")
        either = parser.add_mutually_exclusive_group()
        either.add_argument("--again", type=int, metavar="NUMBER", help="repeat an earlier export")
        either.add_argument("--dry-run", action="store_true", help="sum it up, and record nothing")
        base.add_accept_unusual(parser, "export books that have no ledger code")

    def handle(self, *, since: str | None, to: str | None, **options: Any) -> None:
        last = base.day("--to", to) if to else Utility.current().today()
        asked = last, base.day("--from", since) if since else None, options["without_openings"]
        if options["dry_run"]:
            self._describe_draft(draft_export(*asked))
        elif (number := options["again"]) is not None:
            if not (export := JournalExport.objects.filter(number=number).first()):
                raise CommandError(f"--again: there is no export {number}.")
            self._write(export, options["form"], options["output"])
        elif export := record_export(*asked):
            self._write(export, options["form"], options["output"])
        else:
            self.say(f"There is nothing to export through {last}. --again repeats an export.")

    def _write(self, export: JournalExport, form: str, output: Path | None) -> None:
        again = f"--again {export.number} gives it again."
        try:
            if output:
                output.write_bytes(encode_export(export, form))
            else:
                self.stdout.write(write_export(export, form), ending="")
        except OSError as error:
            where = output or "The output"
            raise CommandError(
                f"{where}: can't be written: {error.strerror}. {export} is recorded, and {again}"
            ) from None
        self._describe(list_entries(export))
        if export.lines.filter(is_sent=False).exists():
            self.say(f"The days before {export.first} are taken to be in your books already.")
        self.say(f"{export} is recorded, through {export.last}. {again}")

    def _describe_draft(self, draft: Draft) -> None:
        self._describe(draft.entries)
        for book in draft.uncoded:
            self.say(f"Warning: {book.label.capitalize()} has no ledger code.")
        self.say("Dry run, so nothing was recorded." if draft.entries else "Nothing to export.")

    def _describe(self, entries: list[JournalEntry]) -> None:
        for entry in entries:
            late = "posted late for " if entry.is_late else ""
            self.say(f"{entry.fund}, {late}{entry.days}: {dollars(entry.debits)} of debits.")
