from contextlib import suppress
from datetime import date
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from accounts.facts import timelines_of
from accounts.models import Account, Fact, Utility
from accounts.status import find_class
from billing.explaining.overview import summarize_account
from billing.ledger.balances import total_owed
from billing.models import Notice
from portal.views.base import account_page, own_accounts, private
from portal.views.paying import ways
from tariffs.catalog import adopted_tariff
from tariffs.engine.errors import RateError
from tariffs.engine.facts import comparable, values_on


@private
def home(request: HttpRequest) -> HttpResponse:
    accounts = list(own_accounts(request).annotate(balance=total_owed()))
    if len(accounts) == 1:
        return _page(request, accounts[0])
    if not accounts:
        return redirect("admin:index" if request.user.is_staff else "link")
    return render(request, "portal/accounts.html", {"accounts": accounts})


def _page(request: HttpRequest, account: Account) -> HttpResponse:
    context, today = summarize_account(account), Utility.current().today()
    finals = account.notices.filter(kind=Notice.Kind.FINAL, withdrawn=False)
    overdue = context["overdue"]
    notice = finals.filter(last_due__gte=overdue[0].day if overdue else date.max).first()
    class_code = find_class(account, today)
    context |= {
        "tab": "home",
        "ways": ways(request),
        "closed": None if account.is_open(today) else account.closing_day,
        "class_code": class_code,
        "final_notice": notice,
        "on_notice": notice and sum(due.amount for due in overdue if due.day <= notice.last_due),
        "declared": _declared(class_code, today),
        **_against_last_year(context),
    }
    return render(request, "portal/home.html", context)


account = account_page(_page)


def _declared(class_code: str, today: date) -> list[tuple[str, str]]:
    """What is declared for the whole utility and changes this class's rates: a shortage stage."""
    if not (facts := values_on(timelines_of(Fact.objects.filter(account=None)), today)):
        return []
    with suppress(RateError):
        resolution, schedule, _ = adopted_tariff().in_force(class_code, today, today)
        choosing = {name for c in schedule.charges for name in (*c.conditions, *c.only_when)}
        return [
            (resolution.label(name), value)
            for name, value in facts.items()
            if name in choosing
            if comparable(name, value) not in ("0", "no", "none")
            if comparable(name, value) != comparable(name, resolution.defaults.get(name, ""))
        ]
    return []


def _against_last_year(context: dict[str, Any]) -> dict[str, Any]:
    if not (then := context.get("year_ago")):
        return {}
    now = float(context["latest"].usage)
    change, most = round(100 * (now - then) / then), max(now, then)
    widths = {"now": round(100 * now / most), "then": round(100 * then / most)}
    return {"trend": {"change": change, "percent": f"{abs(change)}%", **widths}}
