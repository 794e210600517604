"""Service orders."""

from collections.abc import Iterator
from datetime import date

from django.contrib import admin
from django.db.models import Count, Q
from django.urls import reverse

from basics.figures import counted
from billing.models.orders import OrderKind, ServiceOrder
from office.admin.base import Pages
from office.orders import booking
from office.orders.screens import KindScreen, OrderScreen
from office.waiting import ToDo

admin.site.register(ServiceOrder, OrderScreen)
admin.site.register(OrderKind, KindScreen)

ACCOUNT_TOOLS: Pages = {}
ACCOUNT_PAGES: Pages = {
    "order": (booking.book, "billing.add_serviceorder"),
    # Completing it closes the account, so it takes the permission that a move-out does.
    "book_move": (booking.book_move, "billing.add_serviceorder accounts.change_account"),
}


def list_to_dos(today: date) -> Iterator[ToDo]:
    status = ServiceOrder.Status
    is_open = Q(status=status.OPEN)
    queues = [
        ("visited, for the office to finish", Q(status=status.VISITED), status.VISITED, ""),
        ("that the crew could not do", Q(status=status.NOT_DONE), status.NOT_DONE, ""),
        ("overdue", is_open & Q(day__lt=today), status.OPEN, "overdue"),
        ("for the crew today", is_open & Q(day=today), status.OPEN, "today"),
    ]
    counts = ServiceOrder.objects.under_way().aggregate(
        **{f"n{at}": Count("pk", filter=queue[1]) for at, queue in enumerate(queues)}
    )
    for (rest, _, state, when), count in zip(queues, counts.values(), strict=True):
        if count:
            query = {"status__exact": state.value} | ({"when": when} if when else {})
            link = reverse("admin:billing_serviceorder_changelist", query=query)
            yield ToDo(
                f"{counted(count, 'service order')} {rest}", link, "billing.view_serviceorder"
            )
