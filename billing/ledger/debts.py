"""What each account owes, by due date. Payments settle the oldest charges first."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import Any, NamedTuple

from django.db.models import Exists, OuterRef

from accounts.models import Account, Hookup, Utility
from billing.ledger import pending
from billing.ledger.balances import OWED
from billing.ledger.pending import load_pending
from billing.models import Entry, Plan
from tariffs.engine.rates import Kind

_ZERO = Decimal("0.00")
NOT_BILLED = date.max


class Due(NamedTuple):
    """A fee or an installment falls due with the bill that lists it."""

    day: date
    amount: Decimal
    bill: int | None = None


@dataclass
class Debt:
    charges: list[Due] = field(default_factory=list)
    credits: list[tuple[date, Decimal]] = field(default_factory=list)
    plan: Plan | None = None
    is_open: bool = True
    pending: list[tuple[date, Decimal]] = field(default_factory=list)

    @property
    def balance(self) -> Decimal:
        return sum((c.amount for c in self.charges), _ZERO) - sum(a for _, a in self.credits)

    def unpaid(self, paid_by: date = date.max, more: Decimal = _ZERO) -> list[Due]:
        """Oldest first, and as if `more` were paid too."""
        paid, left = sum((amount for day, amount in self.credits if day <= paid_by), more), []
        for charge in self.charges:
            if charge.amount > paid:
                left.append(charge._replace(amount=charge.amount - paid))
            paid = max(paid - charge.amount, _ZERO)
        return left

    def overdue(self, today: date) -> list[Due]:
        """Without what a pending payment will settle."""
        left = self.unpaid(more=pending.total(self.pending, today))
        return [due for due in left if due.day < today]

    def past_due(self, today: date) -> Decimal:
        return sum((due.amount for due in self.overdue(today)), _ZERO)


def load_debt(account: Account) -> Debt:
    return load_debts([account.pk])[account.pk]


def load_debts(ids: Collection[int], as_of: date | None = None) -> dict[int, Debt]:
    """From the whole ledger, or as it stood at the end of a day."""
    entries, plans = Entry.objects.filter(account__in=ids), Plan.objects.filter(account__in=ids)
    if as_of:
        entries = entries.filter(date__lte=as_of)
        plans = plans.filter(start__lte=as_of).exclude(ended__lte=as_of)
    planned = {plan.account_id: plan for plan in (plans if as_of else plans.filter(ended=None))}
    to_bill = Hookup.objects.filter(account=OuterRef("pk")).exclude(
        end_date__lte=OuterRef("billed_to")
    )
    in_service = Hookup.objects.filter(account=OuterRef("pk"), end_date=None)
    accounts = Account.objects.filter(pk__in=ids).values_list(
        "pk",
        "opening_due",
        Exists(in_service),
        Exists(to_bill.exclude(end_date__lte=OuterRef("billed_through"))),
        "billed_to",
    )
    columns = ["pk", "account", "kind", "date", "adds", "payment", "fee", "undoes", "bill"]
    columns += ["bill__cancels", "bill__due", "bill__start", "bill__final", "fee__kind"]
    columns += ["payment__counts_from"]
    rows = entries.annotate(adds=OWED).order_by("account", "pk").values_list(*columns, named=True)
    ledgers = {account: list(own) for account, own in groupby(rows, lambda row: row.account)}
    terms, result = Utility.current().terms, {}
    under_way = {} if as_of else load_pending(ids)
    for pk, opening_due, is_open, has_days_left, billed_to in accounts:
        result[pk] = own = Debt(
            plan=planned.get(pk), is_open=is_open, pending=under_way.get(pk, [])
        )
        more_bills = is_open or (has_days_left and billed_to is not None)
        _age(own, ledgers.get(pk, []), opening_due, None if more_bills else terms, billed_to)
    return result


def _source(row: Any) -> tuple[str, int]:
    """The same for an entry and whatever reverses it."""
    if row.kind == Entry.Kind.OPENING:
        return "opening", 0
    if row.fee__kind == Kind.DEPOSIT:
        # Its refund is a credit from that day on, and doesn't make earlier bills paid on time.
        return "entry", row.pk
    for name in ("bill__cancels", "bill", "payment", "fee"):
        if key := getattr(row, name):
            return name.partition("_")[0], key
    return "entry", row.undoes or row.pk


def _age(
    debt: Debt, rows: list[Any], opening_due: date | None, terms: Any, billed_to: date | None
) -> None:
    """`terms` date what no bill will list, on an account that has had its last."""
    plan, put_off = debt.plan, _ZERO
    if plan:
        put_off = sum((row.adds for row in rows if row.pk <= plan.last_entry), _ZERO)
        rows = [row for row in rows if row.pk > plan.last_entry]
    canceled = {row.bill__cancels for row in rows}
    firsts: dict[tuple[str, int], Any] = {}
    sums: dict[tuple[str, int], Decimal] = defaultdict(Decimal)
    for row in rows:
        firsts.setdefault(_source(row), row)
        sums[_source(row)] += row.adds
    if put_off < 0:
        debt.credits.append((date.min, -put_off))
    left, installments = max(put_off, _ZERO), 0
    waiting: list[tuple[date, Decimal]] = []
    for source, row in firsts.items():
        if (amount := sums[source]) < 0:
            debt.credits.append((row.payment__counts_from or row.date, -amount))
        elif amount and opening_due and row.kind == Entry.Kind.OPENING:
            debt.charges.append(Due(opening_due, amount))
        elif amount:
            waiting.append((row.date, amount))
        if row.kind == Entry.Kind.BILL and row.bill not in canceled:
            listed, waiting = sum((amount for _, amount in waiting), _ZERO), []
            if plan and row.bill__start >= plan.billed_to:
                installments += 1
                later = _ZERO if row.bill__final else min(plan.left_after(installments), left)
                listed, left = listed + left - later, later
            debt.charges.append(Due(row.bill__due, listed, row.bill))
    for day, amount in [*waiting, (billed_to or date.min, left)]:
        debt.charges.append(Due((terms.due(day) or day) if terms else NOT_BILLED, amount))
    debt.charges = sorted((due for due in debt.charges if due.amount), key=lambda d: d.day)
