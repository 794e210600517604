"""Services and their funds. A rate file brings in a new service."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest

from office.admin.base import Screen
from tariffs.models import Fund, Service


class _KeptScreen(Screen):
    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False


@admin.register(Service)
class ServiceScreen(_KeptScreen):
    list_display = ["name", "code", "fund", "position"]
    list_select_related = ["fund"]
    fields = ["code", "name", "fund", "position"]
    readonly_fields = ["code"]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False


@admin.register(Fund)
class FundScreen(_KeptScreen):
    list_display = ["name", "holds_unapplied"]
