"""Reports. Each is worked out from the records it lists, and then checked against the ledger."""

from collections.abc import Callable
from datetime import date
from typing import NamedTuple

from billing.reports import balances, billed, journal, receipts
from billing.reports.base import Report


class Kind(NamedTuple):
    title: str
    about: str
    make: Callable[[date, date], Report]
    # It shows where things stood on its last day, so it has no first.
    as_of: bool = False


REPORTS = {
    "register": Kind(
        "Billing register", "Every bill and reversal, by number.", billed.report_register
    ),
    "classes": Kind(
        "Revenue by class", "Bills, usage and revenue before tax.", billed.report_by_class
    ),
    "zones": Kind("Revenue by zone", "The same, by pump zone.", billed.report_by_zone),
    "charges": Kind(
        "Revenue by charge", "Each charge and fee, with its water.", billed.report_by_charge
    ),
    "tax": Kind("Tax collected", "The tax on bills, by name.", billed.report_tax),
    "aging": Kind(
        "Aged receivables", "Balances by days overdue.", balances.report_aging, as_of=True
    ),
    "receipts": Kind(
        "Daily receipts", "Money in and out, by day and method.", receipts.report_receipts
    ),
    "deposits": Kind("Deposits held", "By account.", balances.report_deposits, as_of=True),
    "journal": Kind(
        "Journal", "Debits and credits by general-ledger code.", journal.report_journal
    ),
}
