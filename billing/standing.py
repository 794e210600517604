"""Where each account of a batch stands, loaded in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from django.db.models import Count, Exists, F, Max, Min, OuterRef

from accounts.calendar import months_after
from accounts.facts import timelines
from accounts.history import LOOK_BACK_MONTHS, History
from accounts.models import Account, Service
from accounts.usage import Reading, load_registers
from billing import ledger
from billing.models import Bill, BillMeter, Entry
from billing.periods import Mark, Timetable
from billing.unusual import YEAR, Habit

_ZERO = Decimal("0.00")


@dataclass
class Standing:
    account: Account
    timetable: Timetable
    history: History
    mark: Mark
    habit: Habit = field(default_factory=Habit)
    # The last bill's amount due, and what has been posted since.
    previous_balance: Decimal = _ZERO
    payments: Decimal = _ZERO
    adjustments: Decimal = _ZERO


def standings(ids: Sequence[int], window: int) -> list[Standing]:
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
    result = {}
    for account in accounts:
        own = registers[account.pk]
        timetable = Timetable(
            account.cycle.calendar,
            window,
            services[account.pk],
            own,
            facts[account.pk],
            handovers[account.pk],
        )
        mark = timetable.first_mark(account.billed_through)
        standing = result[account.pk] = Standing(account, timetable, History(own), mark)
        first = max(since, timetable.opens)
        standing.habit.add_history(standing.history, timetable.calendar, first, mark.counts_as)
    _add_bills(result, earliest)
    _add_entries(result)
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
    for pk, account, kind, owed in since.values_list("pk", "account", "kind", ledger.OWED):
        standing = standings[account]
        if pk < last_billed.get(account, 0):
            continue
        if kind == Entry.Kind.OPENING:
            standing.previous_balance += owed
        elif kind == Entry.Kind.PAYMENT:
            standing.payments -= owed
        else:
            standing.adjustments += owed
