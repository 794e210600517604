"""Interest on deposits: simple, by actual days over 365, on what was paid from when it was paid."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import groupby, pairwise
from typing import NamedTuple

from accounts.calendar import months_after
from accounts.models import Account, Utility
from accounts.status import with_closing
from basics.figures import dollars, number_text, rounded
from basics.phrases import join_phrases, phrase_count, phrase_dates
from billing.ledger.deposits import Deposit
from billing.ledger.entries import make_entry
from billing.models import Entry, wordings
from billing.models.deposits import DepositCrediting, DepositPolicy, DepositRate


class Term(NamedTuple):
    """Days in a row with one amount held, at one rate."""

    start: date
    end: date
    amount: Decimal
    percent: Decimal

    @property
    def days(self) -> int:
        return (self.end - self.start).days


@dataclass(frozen=True)
class Accrual:
    """What a deposit has earned and not been credited."""

    terms: Sequence[Term] = ()

    @property
    def amount(self) -> Decimal:
        """Rounded once, for all the terms."""
        exact = (Fraction(t.amount) * Fraction(t.percent) * t.days / 36500 for t in self.terms)
        return rounded(sum(exact, Fraction()))

    @property
    def wording(self) -> str:
        working = (
            wordings.INTEREST_TERM(
                amount=dollars(term.amount),
                percent=number_text(term.percent),
                days=phrase_count(term.days, "day"),
            )
            for term in self.terms
        )
        dates = phrase_dates(self.terms[0].start, self.terms[-1].end)
        return wordings.DEPOSIT_INTEREST(dates=dates, working=join_phrases(" + ", working))


class Interest:
    """Works out interest for the deposits of some accounts. With none offered, it asks nothing."""

    def __init__(self, ids: Collection[int], policy: DepositPolicy) -> None:
        self._policy = policy
        self._rates: list[DepositRate] = []
        self._accounts: dict[int, tuple[date, date | None]] = {}
        self._credited: dict[int, list[date]] = defaultdict(list)
        if not policy.crediting:
            return
        self._rates = list(DepositRate.objects.all())
        accounts = with_closing(Account.objects.filter(pk__in=ids).order_by())
        for pk, closes, switched in accounts.values_list("pk", "closes", "billed_through"):
            self._accounts[pk] = closes, switched
        made = DepositCrediting.objects.filter(fee__account__in=ids).exclude(entry=None)
        for fee, day in made.values_list("fee", "day"):
            self._credited[fee].append(day)

    def accrue(self, deposit: Deposit, day: date) -> Accrual:
        """Gives the interest from the last crediting up to a day, or to the account's closing."""
        if not (self._rates and deposit.held):
            return Accrual()
        closes, switched = self._accounts[deposit.fee.account_id]
        day = min(day, closes)
        if day < find_vesting(deposit, self._policy):
            return Accrual()
        starts = [self._rates[0].start, *(d for d in self._credited[deposit.fee.pk] if d <= day)]
        if deposit.is_brought_over:
            starts.append(self._policy.brought_from or find_arrival(deposit, switched))
        return Accrual(list(self._list_terms(deposit, max(starts), day)))

    def draft(self, deposit: Deposit, day: date, dated: date) -> DepositCrediting:
        """Drafts the crediting of interest up to `day`, with its entry if anything is owed."""
        crediting, credited = DepositCrediting(fee=deposit.fee, day=day), self._credited
        is_covered = any(earlier >= day for earlier in credited[deposit.fee.pk])
        if not is_covered and (accrual := self.accrue(deposit, day)).amount:
            crediting.entry = make_entry(
                Entry.Kind.DEPOSIT_INTEREST,
                deposit.fee.account_id,
                -accrual.amount,
                dated,
                memo=accrual.wording,
                fund_id=deposit.entry.fund_id,
                occasion=f"interest on deposit {deposit.fee.pk} to {day}",
            )
            credited[deposit.fee.pk].append(day)
        return crediting

    def _list_terms(self, deposit: Deposit, start: date, end: date) -> Iterator[Term]:
        if end <= start:
            return
        changes = {part.day for part in deposit.parts} | {rate.start for rate in self._rates}
        days = [start, *sorted(day for day in changes if start < day < end), end]

        def find_basis(span: tuple[date, date]) -> tuple[Decimal, Decimal]:
            held = sum((p.amount for p in deposit.parts if p.day <= span[0]), Decimal())
            return held, [r.percent for r in self._rates if r.start <= span[0]][-1]

        for (held, percent), group in groupby(pairwise(days), find_basis):
            spans = list(group)
            if held and percent:
                yield Term(spans[0][0], spans[-1][1], held, percent)


def find_vesting(deposit: Deposit, policy: DepositPolicy) -> date:
    """Gives the first day on which a deposit that is held has been held long enough."""
    return months_after(deposit.parts[0].day, policy.interest_after_months)


def find_arrival(deposit: Deposit, billed_through: date | None) -> date:
    """Gives the day from which Curbstop answers for a deposit that was brought over."""
    return billed_through or Utility.current().day_of(deposit.entry.posted_at)
