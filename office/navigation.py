from typing import Any

from django.apps import apps
from django.contrib import admin
from django.http import HttpRequest
from django.urls import reverse

from accounts.models import Utility

_SECTIONS = {
    "Billing": [
        ("Bill runs", "billing.run", "play_circle"),
        ("Bills", "billing.bill", "receipt_long"),
        ("Payments", "billing.payment", "payments"),
        ("Fees", "billing.fee", "sell"),
        ("Ledger", "billing.entry", "menu_book"),
        ("Outbox", "billing.mail", "outbox"),
    ],
    "Accounts": [
        ("Accounts", "accounts.account", "badge"),
        ("Customers", "accounts.customer", "person"),
        ("Premises", "accounts.premises", "home"),
        ("Meters", "accounts.meter", "speed"),
        ("Reads", "accounts.read", "pin"),
        ("Cycles", "accounts.cycle", "event_repeat"),
    ],
    "Rates": [
        ("Resolutions", "tariffs.resolution", "gavel"),
        ("Customer classes", "tariffs.customerclass", "category"),
        ("Pump zones", "tariffs.pumpzone", "landscape"),
        ("Utility-wide facts", "accounts.fact", "today"),
    ],
    "Settings": [
        ("Utility", "accounts.utility", "settings"),
        ("Users", "accounts.user", "key"),
        ("Groups", "auth.group", "group"),
    ],
}


def utility_name(request: HttpRequest) -> str:
    return Utility.current().name


def sidebar(request: HttpRequest) -> list[dict[str, Any]]:
    sections = []
    for title, screens in _SECTIONS.items():
        items = [
            {
                "title": name,
                "icon": icon,
                "link": reverse(f"admin:{label.replace('.', '_')}_changelist"),
            }
            for name, label, icon in screens
            if admin.site.get_model_admin(apps.get_model(label)).has_view_permission(request)
        ]
        if items:
            sections.append({"title": title, "items": items})
    return sections
