from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from basics.figures import counted
from billing.models import Debit
from office import backups
from office.management import base


class Command(base.Command):
    help = "Restores a backup into a new installation, on SQLite or PostgreSQL."
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, help="a file from `curbstop backup`")

    def handle(self, *, file: Path, **_: Any) -> None:
        backups.restore(file)
        self.say("Restored. Any email that was waiting at the backup will be sent.")
        if debits := Debit.objects.under_way().exclude(file__sent__isnull=False).count():
            self.say(
                f"It holds {counted(debits, 'bank debit')} that may have gone to the bank since. "
                "Before you send a file, compare Bank files with your bank's list."
            )
