from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse

from accounts.models import Customer, Cycle, Premises, Utility
from office.account.customer import show_customer
from office.account.editing import Shown
from office.account.premises import show_premises
from office.admin.base import Screen


def _are_numbered() -> bool:
    return Customer.objects.exclude(number="").exists()


@admin.register(Customer)
class CustomerScreen(Shown):
    list_display = ["name", "email", "phone"]
    search_fields = ["name", "email", "number", "accounts__number"]
    ordering = ["name"]

    def show(self, request: HttpRequest, record: Any) -> HttpResponse:
        return show_customer(self, request, record)

    def response_post_save_change(self, request: HttpRequest, obj: Any) -> HttpResponse:
        """A clerk who came from one of the customer's accounts goes back to it."""
        came_from = request.GET.get("account", "")[:18]
        account = obj.accounts.filter(pk=came_from).first() if came_from.isdecimal() else None
        return super().response_post_save_change(request, account or obj)

    def get_list_display(self, request: HttpRequest) -> list[str]:
        return [*self.list_display, *["number"] * _are_numbered()]

    def get_exclude(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return [] if _are_numbered() else ["number"]


@admin.register(Premises)
class PremisesScreen(Shown):
    list_display = ["address", "city", "route", "route_order"]
    search_fields = ["address", "parcel", "owner_name"]
    ordering = ["address"]
    fieldsets = [
        (None, {"fields": ["address", ("city", "state"), ("zip", "parcel")]}),
        ("Owner", {"fields": [("owner_name", "owner_email"), "owner_address"]}),
        ("Meter reading", {"fields": [("route", "route_order")]}),
    ]

    def show(self, request: HttpRequest, record: Any) -> HttpResponse:
        return show_premises(self, request, record)


@admin.register(Cycle)
class CycleScreen(Screen):
    list_display = ["name", "months", "next_read"]

    def next_read(self, cycle: Cycle) -> Any:
        return next(cycle.calendar.after(Utility.current().today()))

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["months", "anchor"] if obj and obj.accounts.exclude(billed_to=None).exists() else []
