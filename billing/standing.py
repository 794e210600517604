"""Where each account of a batch stands, loaded in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from django.db.models import Count, Exists, F, Max, Min, OuterRef

from accounts.calendar import months_after
from accounts.derived import Records
from accounts.facts import layered, service_facts, timelines
from accounts.history import LOOK_BACK_MONTHS, History
from accounts.models import Account, Peak, Service
from accounts.usage import Reading, load_registers
from billing import fees, ledger
from billing.models import Bill, BillMeter, Entry, Fee, Run
from billing.models.ledger import FEE_ENTRIES
from billing.peers import RunPeers
from billing.periods import Mark, Timetable
from billing.unusual import YEAR, Habit
from tariffs.engine.rates import Kind

_ZERO = Decimal("0.00")


@dataclass
class Standing:
    account: Account
    timetable: Timetable
    history: History
    mark: Mark
    records: Records
    habit: Habit = field(default_factory=Habit)
    # The last bill's amount due, and what has been posted since.
    previous_balance: Decimal = _ZERO
    payments: Decimal = _ZERO
    adjustments: Decimal = _ZERO
    fees: list[tuple[date, str, Decimal]] = field(default_factory=list)
    # Each daily fee, with the day that it is charged up to.
    daily_fees: dict[Fee, date] = field(default_factory=dict)


def standings(ids: Sequence[int], run: Run, window: int) -> list[Standing]:
    """Leaves out accounts with nothing left to bill."""
    services = defaultdict(list)
    for service in Service.objects.filter(account__in=ids).select_related("meter"):
        services[service.account_id].append(service)
    related = ("customer", "premises", "customer_class", "cycle")
    accounts = [
        account
        for account in Account.objects.filter(pk__in=ids).select_related(*related)
        if any(service.until > _billed_to(account) for service in services[account.pk])
    ]
    if not accounts:
        return []
    earliest = min(max(_billed_to(a), services[a.pk][0].start_date) for a in accounts)
    since = months_after(earliest, -LOOK_BACK_MONTHS)
    registers = load_registers([s for a in accounts for s in services[a.pk]], since)
    facts, handovers = timelines(accounts), _handovers(ids)
    peaks, peers = defaultdict(list), RunPeers(run)
    for peak in Peak.objects.filter(account__in=ids, date__gte=since):
        peaks[peak.account_id].append(peak)
    result = {}
    for account in accounts:
        own, dated = registers[account.pk], service_facts(services[account.pk])
        timetable = Timetable(
            account.cycle.calendar,
            window,
            services[account.pk],
            own,
            layered(dated, facts[account.pk]),
            handovers[account.pk],
        )
        mark = timetable.first_mark(account.billed_through)
        standing = result[account.pk] = Standing(
            account, timetable, History(own), mark, Records(own, peaks[account.pk], peers)
        )
        first = max(since, timetable.opens)
        standing.habit.add_history(standing.history, timetable.calendar, first, mark.counts_as)
    _add_bills(result, earliest)
    _add_entries(result)
    _add_daily_fees(result)
    return list(result.values())


def _billed_to(account: Account) -> date:
    return account.billed_to or account.billed_through or date.min


def _handovers(ids: Sequence[int]) -> dict[int, dict[date, date]]:
    """A sale may be entered after the seller was billed, to a read that counted as another day.

    The buyer's months start on that day, so that the two pay for one period between them.
    """
    still_open = Service.objects.filter(account=OuterRef("bill__account")).exclude(
        end_date__lte=OuterRef("bill__end")
    )
    sold = BillMeter.objects.filter(
        ~Exists(still_open),
        bill__number__isnull=False,
        bill__end=F("service__end_date"),
        service__meter__services__account__in=ids,
        service__meter__services__start_date=F("bill__end"),
    )
    handovers: dict[int, dict[date, date]] = defaultdict(dict)
    for buyer, day, counts_as in sold.values_list(
        "service__meter__services__account", "bill__end", "bill__calendar_end"
    ):
        handovers[buyer][day] = counts_as
    return handovers


def _add_bills(standings: dict[int, Standing], earliest: date) -> None:
    bills = Bill.objects.issued().filter(account__in=standings)
    for bill in bills.filter(end=F("account__billed_to")).prefetch_related("meters"):
        readings = {
            m.service_id: Reading(m.new_date, m.new_read, m.new_estimated)
            for m in bill.meters.all()
        }
        standings[bill.account_id].mark = Mark(bill.end, bill.calendar_end, readings)
        standings[bill.account_id].previous_balance = bill.amount_due
    metered = bills.filter(gallons_a_day__isnull=False)
    recent = metered.filter(end__gt=earliest - YEAR)
    for account, end, rate in recent.values_list("account", "end", "gallons_a_day"):
        standings[account].habit.recent.append((end, rate or 0))
    for account, periods, least in metered.values_list("account").annotate(
        Count("pk"), Min("gallons_a_day")
    ):
        standings[account].habit.periods += periods
        standings[account].habit.was_ever_zero |= least == 0


def _add_entries(standings: dict[int, Standing]) -> None:
    """Goes by the order of posting, not by date, so that each entry shows on exactly one bill."""
    entries = Entry.objects.filter(account__in=standings)
    last_billed = dict(
        entries.filter(kind=Entry.Kind.BILL).values_list("account").annotate(Max("pk"))
    )
    first_unbilled = min(last_billed.get(account, 0) for account in standings)
    since = entries.filter(pk__gt=first_unbilled).exclude(kind=Entry.Kind.BILL)
    columns = ("pk", "account", "kind", "date", "memo", ledger.OWED)
    for pk, account, kind, day, memo, owed in since.order_by("pk").values_list(*columns):
        standing = standings[account]
        if pk < last_billed.get(account, 0):
            continue
        if kind == Entry.Kind.OPENING:
            standing.previous_balance += owed
        elif kind == Entry.Kind.PAYMENT:
            standing.payments -= owed
        elif kind in FEE_ENTRIES:
            standing.fees.append((day, memo, owed))
        else:
            standing.adjustments += owed


def _add_daily_fees(standings: dict[int, Standing]) -> None:
    daily = Fee.objects.filter(account__in=standings, kind=Kind.DAILY_FEE).order_by("pk")
    for fee in fees.with_accrual(daily):
        standings[fee.account_id].daily_fees[fee] = fee.accrued_to or fee.date
