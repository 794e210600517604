"""The tabs of an account's page, and what each shows."""

from collections.abc import Callable
from datetime import date
from typing import Any, NamedTuple

from django.core.paginator import Page, Paginator
from django.http import HttpRequest

from accounts.models import Fact
from accounts.services import list_taken
from basics.figures import capitalized
from basics.forms import OnceForm
from billing.explaining.ledger import list_lines
from billing.explaining.overview import summarize_usage
from billing.ledger.adjustments import can_undo
from billing.models import Bill
from billing.payments.returned import list_returned
from office.account.flags import list_flags
from office.account.lines import describe_line
from office.account.standing import Standing
from office.account.summary import pair_months, summarize
from office.account.timeline import list_orders, list_reads, load_timeline
from office.admin.base import staff
from office.admin.changes import list_changes
from tariffs.catalog import whole_tariff
from tariffs.engine.facts import CLASS, FIRE_FLOW, SERVICES, ZONE
from tariffs.engine.tariff import Tariff

_PAGE_SIZE = 50
# No account has this many pages, and a larger number would overflow a query.
_LAST_PAGE = 10_000


class Tab(NamedTuple):
    label: str
    load: Callable[[HttpRequest, Standing], dict[str, Any]]
    permission: str = ""


class DatedFact(NamedTuple):
    label: str
    value: str
    since: date | None
    until: date | None
    note: str
    is_current: bool


def paginate(request: HttpRequest, rows: Any) -> Page[Any]:
    return Paginator(rows, _PAGE_SIZE).get_page(request.GET.get("page"))


def _overview(request: HttpRequest, standing: Standing) -> dict[str, Any]:
    user, typed = staff(request), request.GET.get("page", "")[:9]
    number = min(max(int(typed), 1), _LAST_PAGE) if typed.isdecimal() else 1
    return {
        **summarize(standing, user),
        "flags": list_flags(standing, user),
        "timeline": load_timeline(standing, user, request.GET.get("kind", ""), number),
        "note_form": OnceForm(),
    }


def _bills(request: HttpRequest, standing: Standing) -> dict[str, Any]:
    bills = Bill.objects.filter(account=standing.account, cancels=None).with_status()
    return {"page": paginate(request, bills.defer("chart", "basis").order_by("-end", "-pk"))}


def _ledger(request: HttpRequest, standing: Standing) -> dict[str, Any]:
    page = paginate(request, list_lines(standing.account)[::-1])
    returned = set(list_returned(standing.account).values_list("pk", flat=True))
    user = staff(request)
    rows = [(line, describe_line(line, returned, user), can_undo(line.entry)) for line in page]
    return {"page": page, "rows": rows}


def _usage(request: HttpRequest, standing: Standing) -> dict[str, Any]:
    usage = summarize_usage(standing.account, standing.last_bill)
    context = {"chart": usage["chart"], "months": pair_months(usage)[::-1]}
    if staff(request).has_perm("accounts.view_read"):
        context["page"] = paginate(request, list_reads(standing))
    return context


def _service(request: HttpRequest, standing: Standing) -> dict[str, Any]:
    account, names = standing.account, standing.services
    facts, owed = list(account.facts.all()), account.opening_by_service
    return {
        "taken": [names[code] for code in list_taken(facts, standing.today, names)],
        "facts": describe_facts(facts, whole_tariff(), standing.today),
        "protections": account.protections.all(),
        "opening": [(name, owed[code]) for code, name in names.items() if code in owed],
    }


def describe_facts(facts: list[Fact], tariff: Tariff, today: date) -> list[DatedFact]:
    """In the words of the rates. `facts` are in order of name, and then of date."""
    labels = tariff.facts | {
        CLASS: "class",
        FIRE_FLOW: "fire-flow units",
        SERVICES: "services",
        ZONE: "pump zone",
    }
    described = []
    for fact, following in zip(facts, [*facts[1:], None], strict=False):
        replaced = following.effective if following and following.name == fact.name else date.max
        until = min(fact.until or date.max, replaced)
        described.append(
            DatedFact(
                capitalized(labels.get(fact.name, fact.name.replace("_", " "))),
                _describe_value(fact, tariff),
                None if fact.effective == date.min else fact.effective,
                None if until == date.max else until,
                fact.note,
                fact.effective <= today < until,
            )
        )
    return described


def _describe_value(fact: Fact, tariff: Tariff) -> str:
    if fact.name == SERVICES:
        known = (
            tariff.services[code].name for code in fact.value.split() if code in tariff.services
        )
        return ", ".join(known) or "All"
    names = {CLASS: tariff.classes, ZONE: tariff.zones}.get(fact.name, {})
    return names.get(fact.value, fact.value)


def _orders(request: HttpRequest, standing: Standing) -> dict[str, Any]:
    return {"page": paginate(request, list_orders(standing))}


def _online(request: HttpRequest, standing: Standing) -> dict[str, Any]:
    return {"logins": standing.account.logins.order_by("email")}


def _changes(request: HttpRequest, standing: Standing) -> dict[str, Any]:
    return {"page": paginate(request, list_changes(standing.account).select_related("by"))}


TABS = {
    "overview": Tab("Overview", _overview),
    "bills": Tab("Bills", _bills, "billing.view_bill"),
    "ledger": Tab("Ledger", _ledger, "billing.view_entry"),
    "usage": Tab("Usage", _usage),
    "service": Tab("Service", _service),
    "orders": Tab("Orders", _orders, "billing.view_serviceorder"),
    "online": Tab("Online", _online),
    "changes": Tab("Changes", _changes, "accounts.view_change"),
}
