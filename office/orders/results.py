"""An order's page in the office, and the forms that record or finish its visit."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse

from accounts.doubts import QuestionedError
from accounts.links import public_link
from accounts.models import Utility
from billing.fieldwork.board import list_crew
from billing.fieldwork.completing import (
    WithdrawnError,
    complete_order,
    finish_order,
    report_not_done,
    settle_by_hand,
)
from billing.models.orders import ServiceOrder
from office.admin.base import Screen, posted, staff
from office.admin.questions import answers
from office.fields import PastDay
from office.orders.booking import too_late
from office.orders.findings import FindingsForm
from tariffs.engine.errors import RateError

Status = ServiceOrder.Status


def show(screen: Screen, request: HttpRequest, order: ServiceOrder) -> HttpResponse:
    context = {"original": order, "order": order, "today": Utility.current().today()}
    context["requests"] = list(filter(None, [order.request, order.start_request]))
    return screen.page(request, "orders/order", f"{order}: {order.kind}", **context)


def enter(screen: Screen, request: HttpRequest, order: ServiceOrder) -> HttpResponse:
    """Takes a visit from paper or over the phone."""
    if order.status in (Status.DONE, Status.VISITED):
        return too_late(screen, request, order)
    form = FindingsForm(request, order)
    initial = min(order.day, Utility.current().today())
    form.fields["day"] = PastDay(label="Day of the visit", initial=initial)
    crew: Any = forms.ModelChoiceField(
        list_crew(), label="Who went", required=False, empty_label="I did"
    )
    crew.label_from_instance = lambda user: user.name or user.email
    form.fields["crew"], form.initial["crew"] = crew, order.assigned_to_id
    return _take(screen, request, form, "Enter the results")


def finish(screen: Screen, request: HttpRequest, order: ServiceOrder) -> HttpResponse:
    if order.status != Status.VISITED:
        return too_late(screen, request, order)
    form = FindingsForm(request, order)
    form.fields["day"] = PastDay(
        label="Day of the move" if order.is_move else "Day of the visit",
        initial=order.date if order.is_move else order.visited,
    )
    return _take(screen, request, form, "Finish")


def _take(screen: Screen, request: HttpRequest, form: FindingsForm, verb: str) -> HttpResponse:
    order, questioned = form.order, None
    is_stopped = order.status == Status.WITHDRAWN
    if form.take():
        try:
            with answers(request):
                if not _record(request, form, is_finishing=verb == "Finish"):
                    return too_late(screen, request, order)
            return _report(screen, request, order)
        except QuestionedError as error:
            questioned = error
        except WithdrawnError as error:
            is_stopped = True
            form.add_error(None, error.messages)
        except forms.ValidationError as error:
            form.add_error(None, error.messages)
        except RateError as error:
            form.add_error(None, str(error))
        order.refresh_from_db()
    context = {"original": order, "order": order, "form": form, "questioned": questioned}
    context["is_stopped"] = is_stopped or "already" in request.POST
    return screen.page(request, "orders/results", f"{verb}: {order}", **context)


def _record(request: HttpRequest, form: FindingsForm, *, is_finishing: bool) -> bool:
    order, day, by = form.order, form.cleaned_data["day"], staff(request)
    link, already = public_link(request, "/"), "already" in request.POST
    if form.is_not_done:
        return report_not_done(order, form.why_not, form.cleaned_data.get("crew") or by, day)
    if is_finishing:
        return finish_order(order, day, by, form.findings, portal_link=link)
    return complete_order(
        order, day, by, form.findings, despite_withdrawal=already, portal_link=link
    )


def _report(screen: Screen, request: HttpRequest, order: ServiceOrder) -> HttpResponse:
    if order.status == Status.VISITED:
        return screen.done(
            request, order, "The results are saved, but it is not finished.", "warning"
        )
    is_done = order.status == Status.DONE
    said = f"{order} is done." if is_done else f"{order} is recorded as not done."
    return screen.done(request, order, said)


class _SettleForm(forms.Form):
    what = forms.CharField(label="What you did about it", max_length=200)


def settle(screen: Screen, request: HttpRequest, order: ServiceOrder) -> HttpResponse:
    if order.status != Status.VISITED:
        return too_late(screen, request, order)

    def do(data: dict[str, Any]) -> HttpResponse:
        if not settle_by_hand(order, data["what"]):
            return too_late(screen, request, order)
        return screen.done(request, order, f"{order} is closed.")

    text = (
        "The order keeps the crew's read, note and photo. Nothing changes on the account, and no "
        "fee is charged."
    )
    return screen.act(request, order, _SettleForm(posted(request)), "Close it as it is", text, do)
