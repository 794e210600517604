"""Reports on what is owed and held."""

from bisect import bisect_left
from datetime import date

from accounts.chunks import chunk_accounts
from accounts.models import Account
from billing.ledger.balances import list_held_deposits
from billing.ledger.debts import load_past_debts
from billing.models import Book
from billing.reports.base import ZERO, Report, entries, net_debit

_DAYS_OVERDUE = [0, 30, 60, 90]


def report_aging(_: date, day: date) -> Report:
    rows = []
    for ids in chunk_accounts():
        debts = load_past_debts(ids, day)
        named = Account.objects.filter(pk__in=ids).values_list("pk", "number", "customer__name")
        for pk, number, name in named:
            if balance := debts[pk].balance:
                ages = [ZERO] * (len(_DAYS_OVERDUE) + 1)
                for due in debts[pk].charges:
                    ages[bisect_left(_DAYS_OVERDUE, (day - due.day).days)] += due.amount
                rows.append([number, name, min(balance, ZERO), *ages, balance])
    spans = ["1 to 30 days", "31 to 60", "61 to 90", "Over 90"]
    return Report(
        ["Account", "Name", "Credit", "Not due yet", *spans, "Balance"],
        rows,
        7,
        "receivables",
        net_debit(entries(date.min, day), Book.RECEIVABLE),
    )


def report_deposits(_: date, day: date) -> Report:
    posted = entries(date.min, day)
    held = list_held_deposits(day)
    columns = ["account__number", "account__customer__name", "name", "date", "amount"]
    return Report(
        ["Account", "Name", "Deposit", "Charged", "Amount"],
        [list(row) for row in held.order_by("account__number", "date").values_list(*columns)],
        1,
        "deposits",
        0 - net_debit(posted, Book.DEPOSITS),
    )
