"""Counts and totals of what was brought over, beside those that staff typed from the old system."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from enum import IntEnum
from typing import NamedTuple

from django.db import transaction

from accounts import audit
from accounts.models import Change, Utility
from basics.figures import dollars, number_text
from billing.conversion.brought import Brought, list_brought
from billing.models.old_system import OldFigure
from tariffs.models import CustomerClass, Services

BALANCES = "Balances, of open and closed accounts"
_ZERO = Decimal()
# The stored figure that holds the way of counting credits.
_CREDITS = "way of counting credits"


class Credits(IntEnum):
    """How an old system's balance report counts credits. The values are stored."""

    NETTED = 0
    APART_BY_SERVICE = 1
    APART_BY_ACCOUNT = 2

    @property
    def label(self) -> str:
        return (
            "Credits are taken off each service’s total",
            "Every credit is listed apart, even where the account owes for another service",
            "An account is listed apart when its whole balance is a credit",
        )[self]


@dataclass
class Figure:
    key: str
    label: str
    # How it is counted, where old systems differ.
    note: str = ""
    is_money: bool = False
    ours: Decimal = _ZERO
    theirs: Decimal | None = None
    # Another way of counting credits, under which it would agree.
    agrees_if: Credits | None = None

    @property
    def difference(self) -> Decimal | None:
        """What Curbstop has more."""
        return None if self.theirs is None else self.ours - self.theirs

    @property
    def agrees(self) -> bool:
        return self.difference == 0

    @property
    def our_text(self) -> str:
        return self.format(self.ours)

    @property
    def their_text(self) -> str:
        return "" if self.theirs is None else self.format(self.theirs)

    @property
    def result(self) -> str:
        if not (difference := self.difference):
            return "Agrees" if self.agrees else "Not checked"
        # More credit is a lower figure, but no clerk would call it less.
        is_more = (difference > 0) != (self.key == "credits")
        way = "more" if is_more else "fewer" if self.is_count else "less"
        return f"Curbstop has {self.format(abs(difference))} {way}"

    @property
    def is_count(self) -> bool:
        return not self.is_money and self.key != "last reads"

    def format(self, value: Decimal) -> str:
        return dollars(value) if self.is_money else number_text(value)


class ReconciliationSummary(NamedTuple):
    """Counts of figures."""

    agreeing: int
    differing: int
    unchecked: int


class Reconciliation(NamedTuple):
    credits: Credits
    # By heading.
    sections: dict[str, list[Figure]]

    @property
    def figures(self) -> list[Figure]:
        return [figure for section in self.sections.values() for figure in section]

    @property
    def summary(self) -> ReconciliationSummary:
        checked = [figure.agrees for figure in self.figures if figure.theirs is not None]
        unchecked = len(self.figures) - len(checked)
        return ReconciliationSummary(sum(checked), len(checked) - sum(checked), unchecked)


def recall_figures() -> Reconciliation:
    """Every figure, with what staff have typed. Ours are not counted yet."""
    typed = dict(OldFigure.objects.values_list("key", "value"))
    credits = Credits(int(typed.get(_CREDITS, 0)))
    reconciliation = Reconciliation(credits, _list_sections(credits))
    for figure in reconciliation.figures:
        figure.theirs = typed.get(figure.key)
    return reconciliation


def _list_sections(credits: Credits) -> dict[str, list[Figure]]:
    service_note, credits_note = (
        ("Less its credits.", "Accounts whose whole balance is a credit. Already taken off above."),
        ("Before any credits.", "Each credit in any service."),
        ("Without the accounts in credit.", "Accounts whose whole balance is a credit."),
    )[credits]
    classes = CustomerClass.objects.values_list("code", "name")
    return {
        "Customers and accounts": [
            Figure("customers", "Customers", "One with several accounts counts once."),
            Figure("open", "Open accounts"),
            Figure("closed", "Closed accounts", "Those whose service has an end date."),
        ],
        "Open accounts by class": [Figure(f"class {code}", name) for code, name in classes],
        "Meters and reads": [
            Figure("meters", "Meters in service"),
            Figure("reads", "Reads in the history", "Up to the day that Curbstop bills from."),
            Figure(
                "last reads",
                "Last reads, added together",
                "The read that each meter in service is billed from.",
            ),
        ],
        BALANCES: [
            *(
                Figure(f"owed {code}", f"Owed for {service.name}", service_note, is_money=True)
                for code, service in Services().items()
            ),
            Figure("credits", "Credits", credits_note, is_money=True),
            Figure("net", "Net total", "All that is owed, less all credits.", is_money=True),
        ],
        "Deposits": [
            Figure("depositors", "Accounts with a deposit"),
            Figure("deposits", "Deposits held", "They are no part of any balance.", is_money=True),
        ],
    }


def reconcile() -> Reconciliation:
    reconciliation = recall_figures()
    totals: dict[str, Decimal] = defaultdict(Decimal)
    by_way: dict[Credits, dict[str, Decimal]] = {way: defaultdict(Decimal) for way in Credits}
    for account, shares in _count_accounts(list_brought()):
        for key, share in shares.items():
            totals[key] += share
        for way, sums in by_way.items() if account.balances else ():
            for key, share in _count_balances(account, way).items():
                sums[key] += share
    totals |= by_way[reconciliation.credits]
    for figure in reconciliation.figures:
        figure.ours = totals[figure.key]
        if figure.difference:
            fitting = (way for way, sums in by_way.items() if sums.get(figure.key) == figure.theirs)
            figure.agrees_if = next(fitting, None)
    return reconciliation


def summarize_reconciliation() -> ReconciliationSummary:
    """It counts nothing until a figure has been typed."""
    summary = recall_figures().summary
    return reconcile().summary if summary.agreeing or summary.differing else summary


def list_accounts_behind(key: str, credits: Credits) -> Iterator[tuple[Brought, Decimal | int]]:
    """Each account that adds to a figure, with what it adds."""
    for account, shares in _count_accounts(list_brought()):
        if share := shares.get(key) or _count_balances(account, credits).get(key):
            yield account, share


def _count_accounts(
    accounts: Iterable[Brought],
) -> Iterator[tuple[Brought, dict[str, Decimal | int]]]:
    """Gives what each adds to the figures other than balances, by their keys."""
    customers = set()
    for account in accounts:
        shares: dict[str, Decimal | int] = {
            "customers": int(account.customer not in customers),
            "open" if account.is_open else "closed": 1,
            f"class {account.class_code}": int(account.is_open),
            "meters": account.meters,
            "reads": account.reads,
            "last reads": account.last_reads,
            "depositors": int(account.deposit > 0),
            "deposits": account.deposit,
        }
        customers.add(account.customer)
        yield account, shares


def _count_balances(account: Brought, way: Credits) -> dict[str, Decimal]:
    owed = {f"owed {code}": amount for code, amount in account.balances.items()}
    net = sum(owed.values(), _ZERO)
    if way == Credits.APART_BY_SERVICE:
        owed = {key: amount for key, amount in owed.items() if amount > 0}
        return owed | {"credits": net - sum(owed.values()), "net": net}
    if way == Credits.APART_BY_ACCOUNT and net < 0:
        owed = {}
    return owed | {"credits": min(net, _ZERO), "net": net}


@transaction.atomic
def save_old_figures(typed: Mapping[str, Decimal | None], credits: Credits) -> None:
    """`typed` is by key, with None for an empty box. The audit trail gets what changed."""
    Utility.objects.select_for_update().get()
    stored, changes = recall_figures(), []
    if credits != stored.credits:
        OldFigure.objects.update_or_create(key=_CREDITS, defaults={"value": Decimal(credits)})
        changes.append(["Way of counting credits", stored.credits.label, credits.label])
    for figure in stored.figures:
        value, before = typed.get(figure.key, figure.theirs), figure.their_text
        # Some reports print credits with a sign, and some without.
        if value and figure.key == "credits":
            value = -abs(value)
        if value == figure.theirs:
            continue
        if value is None:
            OldFigure.objects.filter(key=figure.key).delete()
        else:
            OldFigure.objects.update_or_create(key=figure.key, defaults={"value": value})
        figure.theirs = value
        changes.append([figure.label, before, figure.their_text])
    if changes:
        Change.objects.create(
            by=audit.actor(),
            source=audit.source(),
            record="Reconciliation",
            action="Typed the old system's figures",
            fields=changes,
        )
