"""Checking and posting typed payments, such as the rows of a file."""

from collections.abc import Iterable
from typing import NamedTuple

from django.db import transaction

from accounts.imports import Outcome
from accounts.imports.faults import Faults
from accounts.locks import lock
from accounts.models import Account, User, Utility
from billing.models import Payment
from billing.payments.posting import post_payments


class PaymentRow(NamedTuple):
    """One payment as it was sent. `number` is what faults call its row."""

    number: int
    # The account's number.
    account: str
    # Unsaved, and with no account yet. None where it could not be read: the account is still
    # checked, so that one try shows every fault.
    payment: Payment | None


@transaction.atomic
def post_payment_rows(
    rows: Iterable[PaymentRow], faults: Faults, by: User | None = None
) -> Outcome:
    """Posts all the payments or none, and leaves alone those that are already posted.

    A payment is the same one if its account, date, amount and reference are.
    """
    lock(Account.objects.all())
    accounts = dict(Account.objects.values_list("number", "pk"))
    given: dict[tuple[object, ...], tuple[int, Payment]] = {}
    for number, account, payment in rows:
        if account not in accounts:
            faults.note(
                number, "account", account, "is not a known account: check its leading zeros"
            )
        elif payment:
            payment.account_id = accounts[account]
            first, _ = given.setdefault(_key(payment), (number, payment))
            if first != number:
                advice = "If it is another payment, give it another"
                reason = f"repeats {faults.name_row(first)}. {advice}"
                faults.note(number, "reference", payment.reference, reason)
    faults.refuse()
    outcome, today = Outcome(), Utility.current().today()
    days = [payment.date for _, payment in given.values()]
    stored = (
        set(map(_key, Payment.objects.filter(date__range=(min(days), max(days)))))
        if days
        else set()
    )
    alike = {key[:-1] for key in stored - given.keys()}
    new = [payment for key, (_, payment) in given.items() if key not in stored]
    for payment in new:
        if payment.reference and _key(payment)[:-1] in alike:
            outcome.warnings[
                f"Reference {payment.reference} was already posted to the same account on "
                f"{payment.date}, for another amount. Reverse it if this corrects it."
            ] += 1
        if payment.date > today:
            outcome.warnings["Some payments are dated after today."] += 1
    post_payments(new, by)
    outcome.added, outcome.unchanged = len(new), len(given) - len(new)
    return outcome


def _key(payment: Payment) -> tuple[object, ...]:
    return payment.account_id, payment.date, payment.reference, payment.amount
