from typing import Any

from django.core.management.base import CommandError

from basics.figures import counted
from billing.ledger.verification import find_discrepancies
from billing.models import Bill, Entry
from office.management import base


class Command(base.Command):
    help = "Checks bills against their lines and the ledger, and numbers and periods for gaps."

    def handle(self, **_: Any) -> None:
        found = list(find_discrepancies())
        for finding in found:
            self.stdout.write(finding)
        if found:
            raise CommandError(f"The books are not in order: {counted(len(found), 'finding')}.")
        bills, entries = Bill.objects.numbered().count(), Entry.objects.count()
        self.say(f"The books are in order. Bills: {bills:,}. Ledger entries: {entries:,}.")
