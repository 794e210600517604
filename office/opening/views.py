"""The page that opens an account."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse

from accounts import audit
from accounts.date_doubts import doubt_date
from accounts.doubts import QuestionedError, question
from accounts.models import Account, Utility
from basics.figures import date_text, dollars
from billing.models.orders import ServiceOrder, Task
from billing.orders.booking import book_order
from billing.runs.opening import Application, find_opened, open_account
from office.admin.base import Screen, posted, staff
from office.admin.questions import answers
from office.opening.form import OpeningForm
from office.opening.saying import describe_closing, go_back, report_move
from tariffs.engine.errors import RateError


def open_page(screen: Screen, request: HttpRequest) -> HttpResponse:
    if request.method == "POST" and "reload" not in request.POST:
        if opened := find_opened(request.POST.get("occasion", "").replace("\0", "")):
            return _show_opened(screen, request, opened)
    start = {name: request.GET.get(name, "") for name in ("customer", "premises")}
    form = OpeningForm(posted(request), start)
    context: dict[str, Any] = {}
    if form.is_valid():
        try:
            with answers(request):
                day = form.cleaned_data["day"]
                question(doubt_date("The start", day, Utility.current(), planned=True))
                return _open(screen, request, form)
        except QuestionedError as questioned:
            context["questioned"] = questioned
        except forms.ValidationError as error:
            form.add_error(None, error.messages)
        except RateError as error:
            form.add_error(None, str(error))
    return screen.page(
        request,
        "opening/open",
        "Open an account",
        form=form,
        meter_boxes=[form[name] for name in [*form.meter_boxes, *form.read_boxes]],
        fact_boxes=[form[name] for name in form.fact_boxes],
        **context,
    )


def _open(screen: Screen, request: HttpRequest, form: OpeningForm) -> HttpResponse:
    application = form.make_application()
    if (move := open_account(application, staff(request))) is None:
        return _show_opened(screen, request, find_opened(application.occasion))
    account = application.account
    for offer in form.offers:
        if offer.is_usual and offer.name not in application.fees:
            audit.note(account, f"“{offer.name}” was not charged.")
    level = report_move(request, move)
    offered = form.typed["offered"] if form.takes_next else ""
    said = [*_describe(application, offered), *describe_closing(move)]
    may_book = form.can_book and staff(request).has_perm("billing.add_serviceorder")
    if may_book and form.cleaned_data["turn_on"]:
        day, cause = max(application.plan.date, form.today), ServiceOrder.Cause.START
        book_order(account, Task.TURN_ON, day, "opening", by=staff(request), cause=cause)
        said.append("A turn-on is booked.")
    return screen.done(request, account, " ".join(said), level)


def _describe(application: Application, offered: str) -> list[str]:
    number, day = application.account.number, date_text(application.plan.date)
    said = [f"Account {number} opened on {day}."]
    if application.is_pending:
        said = [f"Account {number} is pending. Its service is to start on {day}."]
    if offered and number != offered:
        said.append(f"The number {offered} was taken meanwhile.")
    for old, owed in application.balances.items():
        said.append(f"The {dollars(owed)} owed on account {old.number} was moved to it.")
    return said


def _show_opened(screen: Screen, request: HttpRequest, account: Account | None) -> HttpResponse:
    assert account
    return go_back(screen, request, account, f"That form has opened account {account.number}.")
