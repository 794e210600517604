"""The crew's pages. They show no money, and nothing that the office wrote for itself."""

from datetime import timedelta
from typing import Any

from django import forms
from django.core.files.storage import default_storage
from django.db.models import Q, QuerySet
from django.http import FileResponse, Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils import timezone

from accounts.doubts import QuestionedError
from accounts.links import public_link
from accounts.models import Utility
from billing.fieldwork import board
from billing.fieldwork.completing import WithdrawnError, complete_order, report_not_done
from billing.models.orders import ServiceOrder, Task
from office.admin.base import Screen, staff
from office.admin.questions import answers
from office.orders.findings import FindingsForm

# How long a closed order stays within the crew's reach, for a phone that was out of range.
_REACH = timedelta(days=7)
_MOST_WATCHED = 500


def list_reachable() -> QuerySet[ServiceOrder]:
    is_recent = Q(closed_at__gte=timezone.now() - _REACH)
    return ServiceOrder.objects.filter(Q(status=ServiceOrder.Status.OPEN) | is_recent)


def _list_own(request: HttpRequest) -> QuerySet[ServiceOrder]:
    crew = None if "everyone" in request.GET else staff(request)
    return board.list_day(Utility.current().today(), crew)


def today(screen: Screen, request: HttpRequest) -> HttpResponse:
    day = Utility.current().today()
    cards = board.draw_cards(_list_own(request), day)
    context: dict[str, Any] = {
        "day": day,
        "cards": [card for card in cards if card.state == board.TO_DO],
        "stopped": [card for card in cards if card.state == board.STOPPED],
        "closed": [card for card in cards if card.state == board.CLOSED],
    }
    others = board.list_day(day).filter(status=ServiceOrder.Status.OPEN).exclude(assigned_to=None)
    context["others"] = others.exclude(assigned_to=staff(request)).count()
    return screen.page(request, "orders/today", "Today's orders", **context)


def states(screen: Screen, request: HttpRequest) -> HttpResponse:
    """For an open page: what its orders in `?ids=` have become, and any that it lacks."""
    given = request.GET.get("ids", "").split(",")[:_MOST_WATCHED]
    ids = [int(pk) for pk in given if pk.isascii() and pk.isdigit() and len(pk) < 16]
    due = _list_own(request).filter(status=ServiceOrder.Status.OPEN).order_by().values("pk")
    watched = ServiceOrder.objects.filter(Q(pk__in=ids) | Q(pk__in=due))
    return JsonResponse(board.find_states(watched, Utility.current().today()))


def work(screen: Screen, request: HttpRequest, pk: int) -> HttpResponse:
    order, day = get_object_or_404(list_reachable(), pk=pk), Utility.current().today()
    form, questioned = FindingsForm(request, order), None
    state = board.find_states(ServiceOrder.objects.filter(pk=pk), day)[pk]
    if state == board.CLOSED and not (form.is_bound and order.is_waiting and not form.is_not_done):
        screen.message_user(request, f"{order} is already recorded.", "success")
        return redirect("admin:serviceorder_today")
    if form.take() and (state != board.STOPPED or "already" in request.POST):
        try:
            with answers(request):
                said = _record(request, order, form)
            if back_on := _find_reconnection(order):
                said = "Don't leave yet. The customer has settled, so turn the water back on."
                screen.message_user(request, said, "error")
                return redirect("admin:serviceorder_work", back_on.pk)
            screen.message_user(request, said, "success")
            return redirect("admin:serviceorder_today")
        except WithdrawnError:
            pass
        except QuestionedError as error:
            questioned = error
        except forms.ValidationError as error:
            form.add_error(None, error.messages)
    (card,) = board.draw_cards(ServiceOrder.objects.filter(pk=pk), day)
    context = {"card": card, "order": card.order, "form": form, "questioned": questioned}
    return screen.page(request, "orders/work", f"{order.kind}, {order}", day=day, **context)


def _find_reconnection(order: ServiceOrder) -> ServiceOrder | None:
    """The order that undoes a shut-off which was done too late."""
    if not (order.shut_off and order.task == Task.TURN_OFF):
        return None
    own = order.shut_off.orders.filter(kind__task=Task.TURN_ON, status=ServiceOrder.Status.OPEN)
    return own.first()


def _record(request: HttpRequest, order: ServiceOrder, form: FindingsForm) -> str:
    by, address = staff(request), order.account.premises.address
    if form.is_not_done:
        is_new = report_not_done(order, form.why_not, by)
        return f"{address} is back with the office." if is_new else f"{order} is no longer open."
    is_new = complete_order(
        order,
        Utility.current().today(),
        by,
        form.findings,
        despite_withdrawal="already" in request.POST,
        portal_link=public_link(request, "/"),
    )
    if not is_new:
        return f"{order} is already recorded."
    if order.status == ServiceOrder.Status.VISITED:
        return f"{address} is saved. The office will finish it."
    return f"{address} is done."


def photo(screen: Screen, request: HttpRequest, pk: int) -> FileResponse:
    is_office = staff(request).has_perm("billing.view_serviceorder")
    order = get_object_or_404(ServiceOrder.objects.all() if is_office else list_reachable(), pk=pk)
    if not (order.photo and default_storage.exists(order.photo.name)):
        raise Http404
    return FileResponse(order.photo.open(), filename=f"order-{pk}.jpg")
