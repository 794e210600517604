"""The page that leads a utility through its switch. Each step is judged by what is stored, so
the page can be left and come back to."""

from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Count, Exists, Min, OuterRef, Q, Sum
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils import timezone

from accounts.models import Account, Hookup, Meter, Read, Utility
from basics.figures import counted, date_text, dollars
from billing.conversion.parallel import summarize_comparison
from billing.conversion.reconciliation import summarize_reconciliation
from billing.ledger.openings import warn_of_rebilling
from billing.models import Bill
from office.admin.base import Pages, Screen
from office.switching.stages import can_rehearse
from tariffs.models import Resolution

# For so long after going live, the sidebar still leads to the signed pages.
_AFTERWARD = timedelta(90)


class _Step(NamedTuple):
    title: str
    about: str
    # Where it stands.
    status: str
    done: bool
    # Each button's words and address.
    links: list[tuple[str, str]]


def is_switching(utility: Utility) -> bool:
    is_recent = utility.went_live and timezone.now() - utility.went_live < _AFTERWARD
    return bool(utility.is_rehearsing or is_recent or not Bill.objects.numbered().exists())


def switch(screen: Screen, request: HttpRequest) -> HttpResponse:
    utility = Utility.current()
    steps = [*_list_first(utility), *_list_loads(), *_list_proofs(), *_list_last(utility)]
    following = next((step for step in steps if not step.done), None)
    context = {"steps": steps, "following": following, "utility": utility}
    return screen.page(request, "switching/guide", "Switching to Curbstop", **context)


def list_unfinished(utility: Utility) -> list[_Step]:
    """What staff should be reminded of before they go live."""
    steps = [_describe_rates(utility), *_list_loads(), *_list_proofs()]
    return [step for step in steps if not step.done]


def _upload(kind: str) -> str:
    return reverse(f"admin:{kind}_upload", query={"back": "switch"})


def _list_first(utility: Utility) -> Iterator[_Step]:
    if utility.is_rehearsing or can_rehearse():
        yield _Step(
            "Start a rehearsal",
            "In a rehearsal nothing reaches a customer, and you can clear the accounts and the "
            "books as often as you need to.",
            "You are rehearsing." * utility.is_rehearsing,
            utility.is_rehearsing,
            [("Start over", reverse("admin:utility_start_over"))]
            if utility.is_rehearsing
            else [("Start a rehearsal", reverse("admin:utility_rehearse"))],
        )
    yield _describe_rates(utility)


def _describe_rates(utility: Utility) -> _Step:
    adopted, is_begun = Resolution.objects.exclude(adopted_at=None), Resolution.objects.exists()
    rates = reverse("admin:tariffs_resolution_changelist" if is_begun else "admin:rates_start")
    count = adopted.count()
    status = f"{counted(count, 'resolution')} adopted." if count else "Still a draft." * is_begun
    if not utility.address:
        status += " Your address is not entered, so bills won't say where to send a check."
    links = [
        ("See the rates" if is_begun else "Enter the rates", rates),
        ("Name and address", reverse("admin:accounts_utility_changelist")),
    ]
    return _Step(
        "Enter the rates, and your address",
        "The rates come first, because they name the classes and services that accounts have.",
        status,
        bool(count and utility.address),
        links[::-1] if count else links,
    )


def _list_loads() -> Iterator[_Step]:
    accounts, meters = Account.objects.count(), Meter.objects.count()
    radios = Meter.objects.exclude(radio_id="").count()
    with_radios = f", {radios:,} with a radio ID" if radios else ""
    loaded = f"{counted(accounts, 'account')} and {counted(meters, 'meter')}{with_radios}."
    rebilled = warn_of_rebilling()
    yield _Step(
        "Load the customers, accounts and meters",
        "Upload the old system's customer list as it is, with the closed accounts that still owe. "
        "If the meters are in a list of their own, upload that next.",
        f"{loaded} {rebilled}" * bool(accounts),
        bool(accounts and not rebilled),
        [("Upload accounts or meters", _upload("account"))],
    )
    yield _describe_reads(bool(accounts))
    owing, holding = ~Q(opening_balance=0), Q(opening_deposit__gt=0)
    said = [
        f"{words} {dollars(rows.aggregate(total=Sum(field))['total'] or Decimal())}, on "
        f"{counted(count, 'account')}."
        for words, field, rows in [
            ("Balances come to", "opening_balance", Account.objects.filter(owing)),
            ("Deposits come to", "opening_deposit", Account.objects.filter(holding)),
        ]
        if (count := rows.count())
    ]
    yield _Step(
        "Load the balances and deposits",
        "If the customer list didn't have them, upload a list of balances by service, and one of "
        "deposits with their dates. Loading sends no mail and posts no fee.",
        " ".join(said),
        bool(said),
        [("Upload balances or deposits", _upload("account"))],
    )


def _describe_reads(has_accounts: bool) -> _Step:
    """A meter needs a read to bill from. History is for charts, limits and winter averages."""
    reads, first = Read.objects.aggregate(Count("pk"), Min("date")).values()
    since = f", back to {date_text(first)}" if first else ""
    running = Hookup.objects.filter(meter__isnull=False, end_date=None, start_read=None)
    bare = running.exclude(Exists(Read.objects.filter(meter=OuterRef("meter")))).count()
    lacking = f" No read to start from for {counted(bare, 'meter')}." if bare else ""
    if not lacking and 0 < reads <= Meter.objects.count():
        lacking = " That is enough to bill from, but there is no history yet."
    return _Step(
        "Load the read history",
        "Billing starts from each meter's last billed read. A year of earlier ones gives charts, "
        "high and low limits, and the winter averages that sewer may be billed on.",
        f"{counted(reads, 'read')}{since}.{lacking}" * has_accounts,
        has_accounts and not bare,
        [("Upload reads", _upload("read"))],
    )


def _list_proofs() -> Iterator[_Step]:
    figures = summarize_reconciliation()
    checked = figures.agreeing + figures.differing
    yield _Step(
        "Reconcile",
        "Type the counts and totals from the old system's own reports. When they agree with "
        "Curbstop's, print the page and sign it.",
        f"Figures that agree: {figures.agreeing:,}. That differ: {figures.differing:,}. "
        f"Not checked: {figures.unchecked:,}." * bool(checked),
        bool(checked and not figures.differing),
        [("Reconcile", reverse("admin:utility_reconcile"))],
    )
    bills, drafts = summarize_comparison(), Bill.objects.drafts().count()
    status = f"{counted(drafts, 'draft')}." if drafts else ""
    if bills and not Bill.objects.exists():
        status = "The register is loaded, and there are no drafts to set beside it."
    elif bills:
        status = (
            f"Bills that agree to the cent: {bills.agreeing:,}. Differences explained: "
            f"{bills.explained:,}. Still open: {bills.open:,}."
        )
    yield _Step(
        "Run a month in parallel",
        "Bill one month in both systems. Upload its reads, run Curbstop's bills as drafts, and "
        "upload the old system's billing register for the same month.",
        status,
        bool(bills and not bills.open),
        [
            *([("See the differences", reverse("admin:utility_parallel"))] if bills else []),
            ("Upload the month's reads", _upload("read")),
            ("Run drafts", reverse("admin:billing_run_add", query={"draft": "on"})),
            ("Upload the register", _upload("bill")),
        ],
    )


def _list_last(utility: Utility) -> Iterator[_Step]:
    if utility.is_rehearsing or utility.went_live:
        live = utility.went_live and utility.day_of(utility.went_live)
        yield _Step(
            "Go live",
            "From then on, bills and mail are real, and nothing can be cleared. If the old system "
            "has taken payments since its export, start over first, and load its final files.",
            f"You went live on {date_text(live)}." if live else "",
            bool(live),
            [] if live else [("Go live", reverse("admin:utility_go_live"))],
        )


PAGES: Pages = {"switch": (switch, "accounts.change_utility billing.view_reports")}
