"""Reports on what is owed and held."""

from bisect import bisect_left
from datetime import date

from accounts.chunks import chunk_accounts
from accounts.models import Account
from billing.deposits.standing import list_standings
from billing.ledger.balances import list_unreturned_deposits
from billing.ledger.debts import load_past_debts
from billing.models import Book
from billing.reports.base import ZERO, Report, entries, net_debit

_DAYS_OVERDUE = [0, 30, 60, 90]
AGES = ["Not due yet", "1 to 30 days", "31 to 60", "61 to 90", "Over 90"]


def find_age(due: date, day: date) -> int:
    """A charge's place among the `AGES` on a day."""
    return bisect_left(_DAYS_OVERDUE, (day - due).days)


def report_aging(_: date, day: date) -> Report:
    rows = []
    for ids in chunk_accounts():
        debts = load_past_debts(ids, day)
        named = Account.objects.filter(pk__in=ids).values_list("pk", "number", "customer__name")
        for pk, number, name in named:
            if balance := debts[pk].balance:
                ages = [ZERO] * len(AGES)
                for due in debts[pk].charges:
                    ages[find_age(due.day, day)] += due.amount
                rows.append([number, name, min(balance, ZERO), *ages, balance])
    return Report(
        ["Account", "Name", "Credit", *AGES, "Balance"],
        rows,
        7,
        "receivables",
        net_debit(entries(date.min, day), Book.RECEIVABLE),
    )


def report_deposits(_: date, day: date) -> Report:
    """The deposits book has each from the day it is charged, so what is unpaid is shown too."""
    rows = [
        [
            *(account.number, account.customer.name, each.fee.name, each.fee.date),
            *(each.held, each.owed, each.written_off, each.amount),
        ]
        for account, standing in list_standings(day)
        for each in standing.unreturned
    ]
    # One that is missing from the ledger is listed too, so that the report does not tie.
    unposted = list_unreturned_deposits(day).filter(entries=None)
    named = ["account__number", "account__customer__name", "name", "date", "amount"]
    rows += [[*row[:-1], ZERO, ZERO, ZERO, row[-1]] for row in unposted.values_list(*named)]
    return Report(
        ["Account", "Name", "Deposit", "Charged", "Held", "Not paid yet", "Written off", "Amount"],
        rows,
        4,
        "deposits",
        0 - net_debit(entries(date.min, day), Book.DEPOSITS),
    )
