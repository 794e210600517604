"""Brings the statuses of a file's accounts up to their rows, in a fixed number of queries."""

from datetime import date

from accounts.imports import Outcome
from accounts.imports.account_records import select
from accounts.imports.holder import Holder
from accounts.models import PlannedStart, Status, StatusChange
from accounts.objections import already_billed
from accounts.status import ALLOWED, IN_SERVICE
from accounts.status_history import Revision, fit_history, revise, save_revisions
from tariffs.engine.facts import SHUT_OFF, comparable

_FROM_A_FILE = "From the accounts file"


def is_answer(value: str) -> bool:
    """Whether a cell of the column `seasonal_shut_off` is a yes or a no, and so a status."""
    return comparable(SHUT_OFF, value) in ("yes", "no")


def revise_status(holder: Holder, today: date, outcome: Outcome) -> Revision:
    """Notes on the account's rows what is wrong with them."""
    history = fit_history(holder.statuses, holder.hookups, today)
    cells = ((row, row.values.get(SHUT_OFF, "")) for row, _ in holder.rows)
    answers = [(row, comparable(SHUT_OFF, value)) for row, value in cells if is_answer(value)]
    for row, answer in answers:
        if answer != answers[0][1]:
            row.fault(f"differs from row {answers[0][0].number}", SHUT_OFF)
    if answers:
        row, answer = answers[0]
        if fault := _answer(holder, history, answer == "yes", outcome):
            row.fault(fault, SHUT_OFF)
    return revise(holder.account, holder.statuses, history)


def save_statuses(revisions: list[Revision]) -> None:
    save_revisions(revisions)
    # A row that gives a pending account its meter takes the place of what it was waiting for.
    started = [c.account.pk for each in revisions for c in each.added if each.follows_pending]
    for plan in select(PlannedStart.objects.all(), "account", started):
        plan.delete()


def _answer(holder: Holder, history: list[StatusChange], is_off: bool, outcome: Outcome) -> str:
    """A file gives one undated value, so it yields to the dates that staff have entered."""
    account = holder.account
    at = max(at for at, change in enumerate(history) if change.status in IN_SERVICE)
    last, billed_to = history[at], account.billed_to or date.min
    if is_off and not any(change.status == Status.SEASONAL for change in history):
        if Status.SEASONAL not in ALLOWED[last.status]:
            return f"can't be set while account {account.number} is off for nonpayment"
        if billed_to > date.min:
            outcome.warnings[f"On billed accounts, {SHUT_OFF} starts with the next bill."] += 1
        day = max(last.date, billed_to)
        history.insert(at + 1, StatusChange(status=Status.SEASONAL, date=day, reason=_FROM_A_FILE))
    elif not is_off and last.status == Status.SEASONAL:
        if last.reason != _FROM_A_FILE:
            outcome.warnings["An account that staff shut off for the season stays off."] += 1
        elif last.date < billed_to:
            return f"{already_billed(account)}. Restart it, with the date, on the account's page"
        else:
            del history[at]
    return ""
