"""The counter."""

from collections.abc import Iterator
from datetime import date

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from billing.models.counter import Drawer, Receipt, SaleItem
from office.admin.base import Log, Pages, Screen
from office.waiting import ToDo

ACCOUNT_TOOLS: Pages = {}
ACCOUNT_PAGES: Pages = {}


def list_to_dos(today: date) -> Iterator[ToDo]:
    yield from ()


def _counter(screen: Screen, request: HttpRequest) -> HttpResponse:
    return redirect(reverse("admin:billing_payment_add", query=request.GET))


@admin.register(Receipt)
class ReceiptScreen(Log):
    tools = {"counter": (_counter, "billing.add_receipt")}


@admin.register(Drawer)
class DrawerScreen(Log):
    pass


@admin.register(SaleItem)
class SaleItemScreen(Screen):
    pass
