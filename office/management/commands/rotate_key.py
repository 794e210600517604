from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.core.management.base import CommandError
from django.db import transaction

from accounts.locks import lock_account
from basics.figures import counted
from billing import encryption
from billing.models import BankAccount, PaymentSetup
from billing.payments.bank import consent, files
from office.management import base


class Command(base.Command):
    help = "Encrypts bank account numbers and Stripe's keys again, under a new key."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--forget-unreadable",
            action="store_true",
            help="if a key is lost for good: erase what it encrypted, and stop those debits",
        )

    def handle(self, *, forget_unreadable: bool, **_: Any) -> None:
        lost = list(encryption.unreadable())
        if lost and not forget_unreadable:
            raise CommandError(
                f"{counted(len(lost), 'value')} can't be read. {encryption.WrongKey().message} "
                "If it is lost for good, add --forget-unreadable."
            )
        if lost:
            _forget(lost)
            self.say(f"Erased {counted(len(lost), 'value')}. Check the page Online payments.")
        if not settings.ENCRYPTION_KEYS:
            encryption.add_key()
        count = counted(encryption.encrypt_again(), "value")
        self.say(
            f"Encrypted {count} under the first key in CURBSTOP_ENCRYPTION_KEYS."
            if settings.ENCRYPTION_KEYS
            else f"Encrypted {count} under a new key, in {settings.ENCRYPTION_KEY_FILE}."
        )


@transaction.atomic
def _forget(lost: list[tuple[Any, str]]) -> None:
    files.one_at_a_time()
    for row, name in lost:
        erased: dict[str, Any] = {name: ""}
        if isinstance(row, BankAccount):
            lock_account(row.account)
            for given in row.authorizations.all():
                consent.withdraw(given, "The key to its account number was lost")
            erased["refused"] = "key"
        elif isinstance(row, PaymentSetup):
            erased["bank_debits" if name == "offset_account" else "cards"] = False
        type(row).objects.filter(pk=row.pk).update(**erased)
