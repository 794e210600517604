"""Files that post to the ledger."""

from functools import partial
from pathlib import Path

from django.db import transaction

from accounts.imports import Outcome
from accounts.imports.columns import field_parser
from accounts.locks import lock
from accounts.models import Account, User, Utility
from billing.ledger.entries import positive_amount
from billing.models import Payment
from billing.payments.posting import post_payments
from tabular import values
from tabular.reader import Row, Table, column_name

PAYMENT_COLUMNS = ["account", "date", "amount", "reference"]
_METHODS = {
    column_name(name): method for method in Payment.ENTERED for name in (method, method.label)
}
_METHODS |= dict.fromkeys(["ach", "eft", "wire"], Payment.Method.BANK)
_METHODS |= dict.fromkeys(["credit_card", "debit_card"], Payment.Method.CARD)
_METHODS |= dict.fromkeys(["cheque", "money_order"], Payment.Method.CHECK)


@transaction.atomic
def import_payments(path: Path, by: User | None = None) -> Outcome:
    """A payment is the same one if its account, date, amount and reference are."""
    table, outcome = Table(path, PAYMENT_COLUMNS, ["method"]), Outcome()
    lock(Account.objects.all())
    accounts, utility = dict(Account.objects.values_list("number", "pk")), Utility.current()
    given: dict[tuple[object, ...], tuple[int, Payment]] = {}
    for row in table:
        payment = _payment(row, accounts, utility.day_first)
        if not row.problems:
            first, _ = given.setdefault(_key(payment), (row.number, payment))
            if first != row.number:
                row.fault(
                    f"repeats row {first}. If it is another payment, give it another", "reference"
                )
    table.refuse_faults()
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
        if payment.date > utility.today():
            outcome.warnings["Some payments are dated after today."] += 1
    post_payments(new, by)
    outcome.added, outcome.unchanged = len(new), len(given) - len(new)
    return outcome


def _key(payment: Payment) -> tuple[object, ...]:
    return payment.account_id, payment.date, payment.reference, payment.amount


def _payment(row: Row, accounts: dict[str, int], day_first: bool) -> Payment:
    def account(number: str) -> int:
        if values.identifier(number) not in accounts:
            raise ValueError("is not a known account: check its leading zeros")
        return accounts[number]

    def method(text: str) -> str:
        if column_name(text) not in _METHODS:
            raise ValueError(f"is not one of {', '.join(Payment.ENTERED)}")
        return _METHODS[column_name(text)]

    cells = {
        "account_id": row.get("account", account, required=True),
        "date": row.get("date", partial(values.day, day_first=day_first), required=True),
        "amount": row.get("amount", positive_amount, required=True),
        "reference": row.get("reference", field_parser(Payment, "reference", day_first, "account"))
        or "",
        "method": row.get("method", method) or Payment.Method.CHECK,
    }
    return Payment(**cells)
