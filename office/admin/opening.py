"""Opening an account, its status, and vacant premises."""

from collections.abc import Iterator
from datetime import date

from office.admin.base import Pages
from office.desk import moves
from office.waiting import ToDo

ACCOUNT_TOOLS: Pages = {}
ACCOUNT_PAGES: Pages = {
    "move": (moves.move, "accounts.add_account accounts.change_account billing.add_run"),
    "season": (moves.season, "accounts.change_account"),
}


def list_to_dos(today: date) -> Iterator[ToDo]:
    yield from ()
