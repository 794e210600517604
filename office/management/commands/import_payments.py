from argparse import ArgumentParser
from functools import partial
from typing import Any

from billing.payments.files import import_payments
from office.management.files import ImportCommand


class Command(ImportCommand):
    help = "Posts payments: all of a file, or none. One that is already posted is left alone."
    noun = "payment"

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument(
            "--hold-unmatched",
            action="store_true",
            help="put payments with no known account in suspense",
        )

    def handle(self, **options: Any) -> None:
        self.load = partial(import_payments, hold_unmatched=options["hold_unmatched"])
        super().handle(**options)
