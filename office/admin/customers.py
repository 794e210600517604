from typing import Any

from django.contrib import admin
from django.http import HttpRequest

from accounts.models import Customer, Cycle, Premises, Utility
from office.admin.base import Screen


def _are_numbered() -> bool:
    return Customer.objects.exclude(number="").exists()


@admin.register(Customer)
class CustomerScreen(Screen):
    list_display = ["name", "email", "phone"]
    search_fields = ["name", "email", "number", "accounts__number"]
    ordering = ["name"]

    def get_list_display(self, request: HttpRequest) -> list[str]:
        return [*self.list_display, *["number"] * _are_numbered()]

    def get_exclude(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return [] if _are_numbered() else ["number"]


@admin.register(Premises)
class PremisesScreen(Screen):
    list_display = ["address", "city", "route", "route_order"]
    search_fields = ["address", "parcel", "owner_name"]
    ordering = ["address"]


@admin.register(Cycle)
class CycleScreen(Screen):
    list_display = ["name", "months", "next_read"]

    def next_read(self, cycle: Cycle) -> Any:
        return next(cycle.calendar.after(Utility.current().today()))

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["months", "anchor"] if obj and obj.accounts.exclude(billed_to=None).exists() else []
