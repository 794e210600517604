"""Tables for spreadsheets, each as a header and rows."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from django.db.models import ExpressionWrapper, F

from accounts.imports.columns import account_rows
from accounts.models import Account
from basics.fields import MoneyField
from billing.deposits import refund_files
from billing.deposits.standing import list_standings
from billing.ledger.balances import sum_by_service, total_owed
from billing.models import Bill, BillLine, HeldPayment, OpenItem
from billing.models.deposits import Refund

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
        "to_pay": "asked",
        "sewer_usage": "sewer_usage",
    }
    asked = ExpressionWrapper(F("amount_due") - F("deferred") - F("on_its_way"), MoneyField())
    bills = (
        Bill.objects.with_status()
        .annotate(asked=asked)
        .order_by(F("number").asc(nulls_last=True), "pk")
    )
    return list(columns), bills.values_list(*columns.values()).iterator()


def _balances() -> _Table:
    accounts = Account.objects.annotate(balance=total_owed())
    rows = accounts.values_list("number", "balance", "customer__name")
    return ["account", "balance", "name"], rows.iterator()


def _lines() -> _Table:
    columns = {
        "bill": "bill__number",
        "account": "bill__account_number",
        "end": "bill__end",
        "service": "service__code",
        **{name: name for name in ("description", "amount", "charge", "resolution")},
        **{name: name for name in ("quantity", "unit", "price", "share")},
    }
    lines = BillLine.objects.filter(bill__in=Bill.objects.issued()).order_by("bill__number", "pk")
    return list(columns), lines.values_list(*columns.values()).iterator()


def _service_balances() -> _Table:
    return ["account", "service", "balance"], sum_by_service(OpenItem.objects.current()).iterator()


def _deposits() -> _Table:
    rows = (
        (account.number, own.held, account.customer.name, own.owed, own.written_off, own.interest)
        for account, own in list_standings()
    )
    return ["account", "held", "name", "owed", "written_off", "interest"], rows


def _refunds() -> _Table:
    return refund_files.HEADER, refund_files.list_rows(Refund.objects.all())


def _suspense() -> _Table:
    waiting = HeldPayment.objects.waiting().order_by("date", "pk")
    rows = waiting.values_list("date", "amount", "reference", "given", "name", "method")
    return ["date", "amount", "reference", "account", "name", "method"], rows.iterator()


EXPORTS: dict[str, Callable[[], _Table]] = {
    "bills": _bills,
    "balances": _balances,
    "accounts": account_rows,
    "lines": _lines,
    "service_balances": _service_balances,
    "deposits": _deposits,
    "suspense": _suspense,
    "refunds": _refunds,
}
