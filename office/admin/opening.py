"""Opening an account, its status, and vacant premises."""

from collections.abc import Iterator
from datetime import date

from django.urls import reverse

from accounts.models import PlannedStart
from basics.figures import counted
from office.admin.base import Pages
from office.desk import moves
from office.opening import moving, starts, vacancies, views
from office.waiting import ToDo

_CHANGE = "accounts.change_account"
_OPEN = f"accounts.add_account {_CHANGE}"

ACCOUNT_TOOLS: Pages = {
    "open": (views.open_page, "accounts.add_account accounts.view_account"),
    "vacant": (vacancies.vacant, "accounts.view_account"),
    "pending": (starts.pending, "accounts.view_account"),
    "landlord": (vacancies.landlord, "accounts.change_premises accounts.view_customer"),
}
ACCOUNT_PAGES: Pages = {
    "move": (moving.move, f"{_OPEN} billing.add_run"),
    "start": (starts.start, _OPEN),
    "reschedule": (starts.reschedule, _CHANGE),
    "call_off": (starts.call_off, _OPEN),
    "transfer": (starts.transfer, "billing.adjust_balance"),
    "season": (moves.season, _CHANGE),
    "take_back": (moves.take_back, _CHANGE),
}


def list_to_dos(today: date) -> Iterator[ToDo]:
    if due := PlannedStart.objects.filter(date__lte=today).count():
        text = f"{counted(due, 'pending account')} due to start"
        yield ToDo(text, reverse("admin:account_pending"), _CHANGE)
