"""Prices a year of bills again, a batch of accounts at a time. It writes to no bill."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import transaction

from basics.figures import date_text
from billing.database.inserts import insert
from billing.models import BillLine
from planning.impact.tally import (
    BILLED,
    BILLS,
    CHARGE,
    GALLONS,
    LESS,
    NEW,
    OLD,
    OTHER,
    TAX,
    Key,
    Kinds,
    Tally,
    cents,
)
from planning.models import AccountImpact, Impact, ImpactBatch
from planning.proposal import Proposal
from planning.year import Past, Year
from tariffs.catalog import adopted_tariff, resolution_of
from tariffs.engine.errors import RateError
from tariffs.engine.period import Period
from tariffs.engine.pricing import Priced
from tariffs.engine.units import ratio
from tariffs.models import Resolution


def proposal_of(row: Resolution) -> Proposal:
    return Proposal.of(adopted_tariff(), resolution_of(row))


@transaction.atomic
def start(
    row: Resolution, through: date | None = None, step: date | None = None, **response: Decimal
) -> Impact:
    """Stores the impact and its batches. The work is done by planning.tasks."""
    Resolution.objects.select_for_update().get(pk=row.pk)
    (proposal := proposal_of(row)).check()
    year = Year.ending(through)
    Impact.objects.filter(resolution=row).delete()
    impact = Impact.objects.create(
        resolution=row,
        rates=proposal.text,
        step=step or proposal.steps[0],
        through=year.through,
        **response,
    )
    ImpactBatch.objects.bulk_create(
        ImpactBatch(impact=impact, accounts=chunk, size=len(chunk)) for chunk in year.chunks()
    )
    return impact


def reprice(batch: ImpactBatch) -> None:
    accounts = list(Year(batch.impact.through).of(batch.accounts))
    pricer = _Pricer(batch.impact, [past.bill.pk for own in accounts for past in own])
    rows = [pricer.account(own) for own in accounts]
    with transaction.atomic():
        if batch.finish(totals=[[*key, amount] for key, amount in pricer.tally.items()]):
            insert(rows)


def tally_of(impact: Impact) -> Tally:
    tally = Tally()
    for totals in impact.batches.order_by("pk").values_list("totals", flat=True):
        for *key, amount in totals:
            tally[Key(*key)] += amount
    return tally


class _Pricer:
    def __init__(self, impact: Impact, bills: Sequence[int]) -> None:
        self._impact, self._proposal = impact, Proposal.read(impact.rates)
        old, new = self._proposal.old, self._proposal.new
        self._kinds = {OLD: Kinds(old, self._proposal.old_day), NEW: Kinds(new, impact.step)}
        self._kinds[LESS] = self._kinds[NEW]
        self.tally = Tally()
        self._lines: dict[int, list[Any]] = defaultdict(list)
        lines = BillLine.objects.filter(bill__in=bills)
        columns = "bill", "charge", "service__code", "amount", "tax", "fee", "start"
        for bill, *line in lines.values_list(*columns):
            self._lines[bill].append(line)

    def account(self, bills: Sequence[Past]) -> AccountImpact:
        """A bill that either side can't price is left out of every side."""
        priced: list[tuple[Period, Priced, Priced]] = []
        billed, problem, code = 0, "", bills[-1].bill.class_code
        for past in bills:
            try:
                period = past.period()
                old = self._proposal.before(period)
                new = self._proposal.after(period, self._impact.step)
            except RateError as error:
                problem = f"The bill to {date_text(past.bill.end)}: {error}"
                self.tally[Key(BILLED, past.bill.class_code, BILLS)] += 1
                continue
            priced.append((period, old, new))
            billed, code = billed + self._as_billed(past), new.customer_class
            self._add(OLD, old)
            self._add(NEW, new)
        before, after = _total(old for _, old, _ in priced), _total(new for *_, new in priced)
        if self._impact.has_response:
            kept = self._kept(before, after)
            for period, _, new in priced:
                self._add(LESS, self._with_less(period, kept) or new)
        return AccountImpact(
            impact_id=self._impact.pk,
            account_id=bills[0].bill.account_id,
            class_code=code,
            bills=len(priced),
            months=float(sum(period.months or 0 for period, *_ in priced)),
            billed=Decimal(billed).scaleb(-2),
            old=before,
            new=after,
            services=_by_service(priced),
            problem=problem,
        )

    def _add(self, side: str, priced: Priced) -> None:
        self.tally.add(side, priced, self._kinds[side])
        self.tally[Key(side, priced.customer_class, BILLS)] += 1
        gallons = float(priced.usage or 0) * float(ratio(priced.resolution.unit, "gal"))
        self.tally[Key(side, priced.customer_class, GALLONS)] += round(gallons)

    def _as_billed(self, past: Past) -> int:
        code, own = past.bill.class_code, 0
        self.tally[Key(BILLED, code, BILLS)] += 1
        for charge, service, amount, is_tax, fee, start in self._lines[past.bill.pk]:
            if fee or start < past.bill.start:
                self.tally[Key(BILLED, code, OTHER)] += cents(amount)
                continue
            own += cents(amount)
            self.tally[Key(BILLED, code, CHARGE, charge, service)] += cents(amount)
            if is_tax:
                self.tally[Key(BILLED, code, TAX, "", service)] += cents(amount)
        return own

    def _kept(self, before: Decimal, after: Decimal) -> Decimal:
        """The part of its use that an account keeps. One whose bills fall uses no more for it."""
        rise = max(after / before - 1, Decimal()) if before > 0 else Decimal()
        less = self._impact.use_falls + self._impact.use_falls_per_rise * rise * 10
        return round(max(1 - Decimal(less) / 100, Decimal()), 6)

    def _with_less(self, period: Period, kept: Decimal) -> Priced | None:
        if not (period.usage or period.sewer_usage) or kept == 1:
            return None
        try:
            return self._proposal.after(period.scaled(kept), self._impact.step)
        except RateError:
            # Such as a formula that divides by the usage.
            return None


def _by_service(priced: Iterable[tuple[Period, Priced, Priced]]) -> dict[str, list[int]]:
    sums: dict[str, list[int]] = {}
    for _, *sides in priced:
        for at, side in enumerate(sides):
            for line in side.lines:
                sums.setdefault(line.service, [0, 0])[at] += cents(line.amount)
    return sums


def _total(bills: Iterable[Priced]) -> Decimal:
    return sum((each.total for each in bills), Decimal("0.00"))
