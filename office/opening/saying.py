"""What staff are told after an account has opened or closed."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from accounts.models import Account, Utility
from basics.figures import date_text, dollars
from billing.ledger.refunds import list_refunds_owed
from billing.runs.moves import Move
from office.admin.base import Screen, page_of
from office.admin.fees import report
from office.desk.rebilling import describe_run


def go_back(screen: Screen, request: HttpRequest, account: Account, why: str) -> HttpResponse:
    """For a page whose work is done already, as after a double click."""
    screen.message_user(request, why, "info")
    return redirect(page_of(account))


def report_move(request: HttpRequest, move: Move) -> str:
    """Tells of its fees, and of water that is off. Gives the level for the main message."""
    report(request, move.opening_fees)
    if move.turn_on:
        said = f"The water here was off, so a turn-on is booked for today: {move.turn_on}."
        messages.warning(request, f"{said} Withdraw it if the water is on.")
    return "warning" if move.final_run and move.final_run.holds.exists() else "success"


def describe_closing(move: Move) -> list[str]:
    if not ((account := move.closed) and move.final_run):
        return []
    said = [f"Account {account.number} closed on {date_text(account.closing_day)}."]
    said.append(describe_run(move.final_run))
    if closing := move.closing_statement:
        way = "is being emailed" if closing.mail else "is waiting to be printed"
        said.append(
            f"It is billed to that day, so it gets no final bill. A closing statement {way}."
        )
    if owed := list_refunds_owed(Utility.current().today()).filter(pk=account.pk).first():
        said.append(f"A refund of {dollars(owed.refund)} is owed.")
    return list(filter(None, said))
