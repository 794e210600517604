from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.db import transaction

from accounts import audit
from basics.figures import dollars
from billing.models import BankReturn, Mail
from billing.payments.bank import codes, returns
from billing.payments.bank.nacha import reader
from office.management import base
from office.management.progress import complete
from tabular.files import read_text


class Command(base.Command):
    help = (
        "Reverses returned debits and applies notices of change, from a bank's NACHA file. Lists "
        "those that it can't match. The same file again changes nothing."
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, help="a NACHA file")
        parser.add_argument("--dry-run", action="store_true", help="check it, and save nothing")

    def handle(self, *, file: Path, dry_run: bool, **_: Any) -> None:
        batches = reader.read(read_text(file, reader.MEGABYTES), file)
        with transaction.atomic():
            outcome = returns.take_in(batches)
            audit.note_file(outcome.summary, file.name)
            lines = [_line(row) for row in [*outcome.new, *outcome.unmatched]]
            transaction.set_rollback(dry_run)
        for line in lines:
            self.stdout.write(line)
        self.say("Dry run, so nothing was saved: " * dry_run + outcome.summary)
        if not dry_run:
            complete(Mail.objects.filter(account__in=outcome.accounts), "Emails")


def _line(row: BankReturn) -> str:
    whose = f"Account {row.debit.account.number}" if row.debit else "Not matched"
    return (
        f"{whose}: {row.code} ({codes.meaning(row.code)}), {dollars(row.amount)}, trace number "
        f"{row.trace}, {row.name}, ending in {row.last_four}. {row.outcome}"
    )
