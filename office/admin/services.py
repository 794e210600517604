"""Services and their funds. A rate file brings in a new service."""

from django.contrib import admin

from office.admin.base import Screen
from tariffs.models import Fund, Service


@admin.register(Service)
class ServiceScreen(Screen):
    list_display = ["name", "code", "fund", "position"]
    list_select_related = ["fund"]
    fields = ["code", "name", "fund", "position"]
    readonly_fields = ["code"]


@admin.register(Fund)
class FundScreen(Screen):
    list_display = ["name", "holds_unapplied"]
