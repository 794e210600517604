"""Deposits and refunds."""

from collections.abc import Iterator
from datetime import date

from office.admin.base import Pages
from office.desk import closings
from office.waiting import ToDo

ACCOUNT_TOOLS: Pages = {"refunds": (closings.refunds, "accounts.view_account billing.view_entry")}
ACCOUNT_PAGES: Pages = {}


def list_to_dos(today: date) -> Iterator[ToDo]:
    yield from ()
