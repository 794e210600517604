"""Tables for spreadsheets, each as a header and rows."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from django.db.models import F

from accounts.imports.columns import account_rows
from accounts.models import Account
from billing.ledger.balances import total_owed
from billing.models import Bill

_Table = tuple[Sequence[str], Iterable[Sequence[Any]]]


def _bills() -> _Table:
    same = ["start", "end", "issued", "due", "usage", "unit", "total", "status"]
    columns = {
        "number": "number",
        "account": "account_number",
        **{name: name for name in same},
        "name": "customer_name",
        "class": "class_code",
        "amount_due": "amount_due",
    }
    bills = Bill.objects.with_status().order_by(F("number").asc(nulls_last=True), "pk")
    return list(columns), bills.values_list(*columns.values()).iterator()


def _balances() -> _Table:
    accounts = Account.objects.annotate(balance=total_owed())
    rows = accounts.values_list("number", "balance", "customer__name")
    return ["account", "balance", "name"], rows.iterator()


EXPORTS: dict[str, Callable[[], _Table]] = {
    "bills": _bills,
    "balances": _balances,
    "accounts": account_rows,
}
