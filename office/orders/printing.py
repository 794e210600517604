"""A day's orders on paper, and their door hangers."""

from datetime import date
from io import BytesIO

from django import forms
from django.http import FileResponse, HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import redirect
from django.template.loader import render_to_string
from django.utils import timezone

from accounts.models import Utility
from basics.figures import date_text
from billing.fieldwork import board
from billing.models.orders import ServiceOrder
from billing.statements.pdf import render_page
from billing.wording.translation import speaking
from office.admin.base import Screen, staff
from tariffs.forms import Day


class _ChoiceForm(forms.Form):
    day = Day(required=False)
    order = forms.IntegerField(required=False, min_value=1, max_value=2**31)


def sheet(screen: Screen, request: HttpRequest) -> HttpResponseBase:
    day, cards = _choose(request)
    if not cards:
        return _refuse(screen, request, day)
    context = {"day": day, "cards": cards, "printed": timezone.localtime()}
    pdf = render_page("orders", Utility.current(), "en", **context)
    return FileResponse(BytesIO(pdf), filename=f"orders-{day}.pdf")


def hangers(screen: Screen, request: HttpRequest) -> HttpResponseBase:
    """Each is in its account's language. Anyone may read a door, so none gives a name or a sum."""
    day, cards = _choose(request)
    if not cards:
        return _refuse(screen, request, day)
    utility, sides = Utility.current(), []
    for card in cards:
        with speaking(card.order.account.language):
            context = {"order": card.order, "utility": utility}
            sides.append(render_to_string("statements/hanger.html", context))
    pairs = [sides[at : at + 2] for at in range(0, len(sides), 2)]
    pdf = render_page("hangers", utility, "en", pairs=pairs, day=day)
    return FileResponse(BytesIO(pdf), filename=f"door-hangers-{day}.pdf")


def _choose(request: HttpRequest) -> tuple[date, list[board.Card]]:
    """The office may ask for any `?day=` or one `?order=`. The crew gets today's."""
    user, form, today = staff(request), _ChoiceForm(request.GET), Utility.current().today()
    is_office = user.has_perm("billing.view_serviceorder")
    given = form.cleaned_data if form.is_valid() and is_office else {}
    day = given.get("day") or today
    orders = board.list_day(day, None if is_office or "everyone" in request.GET else user)
    if given.get("order"):
        orders = ServiceOrder.objects.filter(pk=given["order"])
        day = max([today, *orders.values_list("day", flat=True)])
    elif day > today:
        orders = orders.filter(day=day)
    cards = board.draw_cards(orders.filter(status=ServiceOrder.Status.OPEN), day)
    return day, [card for card in cards if card.state == board.TO_DO]


def _refuse(screen: Screen, request: HttpRequest, day: date) -> HttpResponseBase:
    screen.message_user(request, f"There is nothing to print for {date_text(day)}.", "warning")
    is_office = staff(request).has_perm("billing.view_serviceorder")
    return redirect(
        "admin:billing_serviceorder_changelist" if is_office else "admin:serviceorder_today"
    )
