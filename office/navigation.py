from typing import Any

from django.apps import apps
from django.contrib import admin
from django.http import HttpRequest
from django.urls import reverse

from accounts.models import Utility
from billing.models import HeldPayment, PaymentSetup
from office.desk.reports import offered
from office.switching.guide import is_switching
from tariffs.models import Service

# Each page's name and icon, and the list of a model or else one of that list's tools.
_SECTIONS = {
    "The month": [
        ("Home", "", "home"),
        ("Switching to Curbstop", "accounts.utility switch", "move_up"),
        ("Read a route", "accounts.read route", "route"),
        ("Bill runs", "billing.run", "play_circle"),
        ("Review queue", "billing.hold", "flag"),
        ("Customer requests", "billing.request", "forum"),
        ("Payment batches", "billing.paymentbatch", "point_of_sale"),
        ("Notices", "billing.notice", "assignment_late"),
        ("Shut-off list", "billing.shutoff", "valve"),
        ("Reports", "billing.entry reports", "summarize"),
    ],
    "Accounts": [
        ("Accounts", "accounts.account", "badge"),
        ("Customers", "accounts.customer", "person"),
        ("Premises", "accounts.premises", "house"),
        ("Meters", "accounts.meter", "speed"),
        ("Reads", "accounts.read", "pin"),
    ],
    "Books": [
        ("Bills", "billing.bill", "receipt_long"),
        ("Payments", "billing.payment", "payments"),
        ("Suspense", "billing.heldpayment", "help"),
        ("Fees", "billing.fee", "sell"),
        ("Payment plans", "billing.plan", "calendar_month"),
        ("Ledger", "billing.entry", "menu_book"),
        ("General ledger", "billing.journalexport", "ios_share"),
        ("Outbox", "billing.mail", "outbox"),
        ("Audit trail", "accounts.change", "history"),
    ],
    "Paying online": [
        ("Bank files", "billing.debitfile", "account_balance"),
        ("Bank returns", "billing.bankreturn", "keyboard_return"),
        ("Bank debits", "billing.debit", "event_upcoming"),
        ("Authorizations", "billing.authorization", "signature"),
        ("Card payments", "billing.cardpayment", "credit_card"),
    ],
    "Rates": [
        ("Resolutions", "tariffs.resolution", "gavel"),
        ("Rate studies", "planning.ratestudy", "calculate"),
        ("Typical customers", "planning.typicalcustomer", "family_restroom"),
        ("Neighbors", "planning.neighbor", "compare_arrows"),
        ("Services", "tariffs.service", "water_drop"),
        ("Funds", "tariffs.fund", "savings"),
        ("Customer classes", "tariffs.customerclass", "category"),
        ("Pump zones", "tariffs.pumpzone", "landscape"),
        ("Utility-wide facts", "accounts.fact", "today"),
    ],
    "Settings": [
        ("Utility", "accounts.utility", "settings"),
        ("Online payments", "billing.paymentsetup", "lock"),
        ("Spanish wording", "accounts.translation", "translate"),
        ("Cycles", "accounts.cycle", "event_repeat"),
        ("Ledger codes", "billing.ledgercode", "tag"),
        ("Layouts", "accounts.savedlayout", "view_column"),
        ("Users", "accounts.user", "key"),
        ("Roles", "auth.group", "group"),
        ("API tokens", "accounts.token", "api"),
    ],
}


def utility_name(request: HttpRequest) -> str:
    return Utility.current().name


def sidebar(request: HttpRequest) -> list[dict[str, Any]]:
    sections, unused = [], _list_unused()
    for title, screens in _SECTIONS.items():
        if title == "Paying online" and not PaymentSetup.objects.exists():
            continue
        items = [
            {"title": name, "icon": icon, "link": link, "active": _is_at(request, link)}
            for name, page, icon in screens
            if name not in unused and (link := _link(request, *page.split()))
        ]
        if items:
            sections.append({"title": title, "items": items})
    return sections


def _list_unused() -> set[str]:
    in_use = {
        "Funds": Service.objects.count() > 1,
        "Suspense": HeldPayment.objects.exists(),
        "Switching to Curbstop": is_switching(Utility.current()),
    }
    return {name for name, is_used in in_use.items() if not is_used}


def _link(request: HttpRequest, label: str = "", tool: str = "") -> str:
    """Empty if the visitor may not go there."""
    if not label:
        return reverse("admin:index")
    screen: Any = admin.site.get_model_admin(apps.get_model(label))
    if not tool:
        listing = reverse(f"admin:{label.replace('.', '_')}_changelist")
        return listing if screen.has_view_permission(request) else ""
    needs = screen.tools[tool][1].split()
    allowed = request.user.has_perms(needs) if needs else offered(request)
    return reverse(f"admin:{screen.opts.model_name}_{tool}") if allowed else ""


def _is_at(request: HttpRequest, link: str) -> bool:
    is_tool = request.path.endswith(("/route/", "/reports/", "/switch/"))
    return request.path == link or (
        request.path.startswith(link) and not is_tool and link != reverse("admin:index")
    )
