"""What a bill was priced from. It keeps this, so that it can be priced again as it was.

`Bill.basis` holds the resolutions that were adopted, with their repeals; the period that the engine
was given, with its facts; and the figures that the account's records gave, such as a winter
average. It also holds what the bill charged in advance, for the next one. A bill that settles
estimates adds which: see `billing.runs.estimates.Settlement`.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from basics.figures import rounded, trimmed
from basics.phrases import phrase_text
from billing.legacy import pricing as legacy
from billing.models import Bill, BillMeter, Run, wordings
from billing.runs.advances import read_advance, write_advance, write_prepayments
from billing.runs.class_figures import KeptPeers, RunPeers
from billing.runs.records import AccountRecords
from tariffs.engine.errors import NoAverage, RateError
from tariffs.engine.facts import Timeline
from tariffs.engine.period import Answer, Connection, Period, Question, Volume
from tariffs.engine.pricing import Priced, price
from tariffs.engine.tariff import Tariff
from tariffs.engine.use import total
from tariffs.engine.volume_rules import Meters, Role

_day = date.fromisoformat


class Billed(NamedTuple):
    """A bill's own days, without daily fees or credits for earlier periods."""

    tariff: Tariff
    period: Period
    priced: Priced

    @property
    def usage(self) -> Decimal:
        return self.priced.usage or Decimal()

    @property
    def sewer_usage(self) -> Decimal | None:
        """As it was billed, where the meters' roles set it apart."""
        if self.period.sewer_usage is None:
            return None
        return self.usage if self.priced.sewer_usage is None else self.priced.sewer_usage

    @property
    def water(self) -> Decimal | None:
        """The water volume that the rates were given, which they may have rounded."""
        return self._add_up(self.period.usage)

    @property
    def sewer(self) -> Decimal | None:
        """The same of the sewer volume, where the meters' roles set it apart."""
        return self._add_up(self.period.sewer_usage)

    def reprice(self, **changes: Any) -> "Billed":
        """Under the same rates, with some of its period's fields changed."""
        period = replace(self.period, **changes)
        return Billed(self.tariff, period, price(self.tariff, period))

    def _add_up(self, volume: Volume | None) -> Decimal | None:
        return (
            None if volume is None else trimmed(rounded(total(volume, self.priced.resolution), 6))
        )

    @property
    def unit(self) -> str:
        return self.priced.resolution.unit

    @property
    def total(self) -> Decimal:
        return self.priced.total


def price_with_basis(tariff: Tariff, period: Period) -> tuple[Billed, dict[str, Any]]:
    assert period.start and period.end and period.counts_as and period.records
    figures, borrowed, records = dict[str, str](), set[str](), period.records

    def ask(question: Question) -> Answer:
        # It stays empty if there is no average, and the rates say what to bill instead.
        figures[name := _name(question)] = ""
        answer = records(question)
        figures[name] = str(answer.figure)
        borrowed.update([] if answer.is_own else [name])
        return answer

    priced = price(tariff, replace(period, records=ask))
    # A charge in advance goes by the facts of the period to come.
    last = period.advance.coming[1] if period.advance and period.advance.coming else period.end
    facts = {name: _during(own, period.start, last) for name, own in period.facts.items()}
    optional = {
        "figures": figures,
        "class_averages": sorted(borrowed),
        "usage": _write_volume(period.usage or ()),
        "usage_until": _write_until(period.usage_until),
        "sewer_usage": _write_volume(period.sewer_usage or ()),
        "sewer_until": _write_until(period.sewer_until),
        "as_read": period.as_read and [_write_volume(each or ()) for each in period.as_read],
        "cycle_months": period.cycle_months,
        "advance": period.advance and write_advance(period.advance),
        "prepaid": write_prepayments(priced.prepayments),
        "block_months": None if period.block_months is None else str(period.block_months),
        "scheduled_days": period.scheduled_days,
    }
    return Billed(tariff, period, priced), {
        "rates": {str(r.id): r.repealed and str(r.repealed) for r in tariff.resolutions},
        "dates": [str(day) for day in (period.start, period.counts_as[0], period.billed_from)],
        "facts": {name: own for name, own in facts.items() if own},
        "connections": [_write_connection(each) for each in period.connections],
        **{name: value for name, value in optional.items() if value},
    }


def recall_bill(bill: Bill, account: AccountRecords, tariff: Tariff) -> Billed:
    """At the prices that were paid, whatever has been adopted, repealed or corrected since."""
    period = recall_period(bill, account, KeptPeers(Run(pk=bill.run_id)), list(bill.meters.all()))
    own = (line.amount for line in bill.lines.all() if line.is_for_the_period)
    charged = sum(own, Decimal())
    if bill.basis is None:
        then = legacy.find_rates(tariff, period, charged)
    else:
        then = _recall_rates(tariff, bill.basis["rates"])
    if then is None or (priced := price(then, period)).total != charged:
        raise RateError(wordings.CANT_REPRICE(end=str(bill.end)))
    return Billed(then, period, priced)


def recall_period(
    bill: Bill, account: AccountRecords, peers: RunPeers, meters: Collection[BillMeter]
) -> Period:
    """A figure that the bill had no use for comes from the account's records as they are now."""
    records = account.records.among(peers)
    if (basis := bill.basis) is None:
        period = legacy.rebuild_period(bill, meters, account.timetable)
        return replace(period, records=records, billed_from=account.billed_from)
    start, counts_as, billed_from = map(_day, basis["dates"])
    water, sewer = (_read_volume(rows) or None for rows in basis.get("as_read", ((), ())))
    return Period(
        facts={
            name: [(_day(since), value) for since, value in timeline]
            for name, timeline in basis["facts"].items()
        },
        usage=_read_volume(basis.get("usage", ())) or None,
        start=start,
        end=bill.end,
        issued=bill.priced_on,
        connections=[_read_connection(*row) for row in basis["connections"]],
        usage_until=_read_until(basis.get("usage_until", {})),
        sewer_usage=_read_volume(basis.get("sewer_usage", ())) or None,
        sewer_until=_read_until(basis.get("sewer_until", {})),
        is_rounded="as_read" in basis,
        as_read=(water, sewer) if "as_read" in basis else None,
        cycle_months=basis.get("cycle_months", account.timetable.calendar.months),
        advance=read_advance(basis["advance"]) if "advance" in basis else None,
        months=Fraction(bill.length),
        block_months=Fraction(basis["block_months"]) if "block_months" in basis else None,
        scheduled_days=basis.get("scheduled_days", 0),
        counts_as=(counts_as, bill.calendar_end),
        billed_from=billed_from,
        final=bill.final,
        records=_answer_from(basis, records),
    )


def _recall_rates(tariff: Tariff, rates: Mapping[str, str | None]) -> Tariff:
    repeals = {int(pk): _day(day) if day else None for pk, day in rates.items()}
    then = (replace(r, repealed=repeals[r.id]) for r in tariff.resolutions if r.id in repeals)
    return replace(tariff, resolutions=tuple(then))


def _answer_from(
    basis: Mapping[str, Any], records: Callable[[Question], Answer]
) -> Callable[[Question], Answer]:
    figures, borrowed = basis.get("figures", {}), basis.get("class_averages", ())

    def answer(question: Question) -> Answer:
        # With only main meters, the two volumes have the same figures.
        alike = [] if "sewer_usage" in basis else [replace(question, meters=m) for m in Meters]
        name = next((name for name in map(_name, [question, *alike]) if name in figures), None)
        if name is None:
            return records(question)
        if not figures[name]:
            raise NoAverage(wordings.NO_KEPT_AVERAGE(fact=question.label))
        return Answer(Fraction(figures[name]), phrase_text(""), is_own=name not in borrowed)

    return answer


def _name(question: Question) -> str:
    """The same for two questions that have one answer. It is stored, so it must not change."""
    rule = question.rule
    when = [rule.year_start(question.start)] if rule.is_yearly else [question.start, question.end]
    how = [rule.first_month, rule.last_month, rule.renews, rule.lowest, rule.percentile]
    whose = [question.peers, question.meter_size, question.unit, question.gallons_per_ccf]
    whose += [] if question.meters == Meters.WATER else [question.meters]
    return "|".join(
        "" if part is None else str(part) for part in [rule.method, *when, *how, *whose]
    )


def _during(timeline: Timeline, start: date, end: date) -> list[list[str]]:
    first = max((since for since, _ in timeline if since <= start), default=start)
    return [[str(since), value] for since, value in timeline if first <= since < end]


def _write_connection(connection: Connection) -> list[str]:
    role = [] if connection.role == Role.MAIN else [connection.role.value]
    return [connection.size, str(connection.start), str(connection.end), *role]


def _read_connection(size: str, start: str, end: str, role: str = Role.MAIN) -> Connection:
    return Connection(size, _day(start), _day(end), Role(role))


def _write_until(until: Mapping[date, Volume]) -> dict[str, list[list[str]]]:
    return {str(day): _write_volume(volume) for day, volume in until.items()}


def _read_until(until: Mapping[str, list[list[str]]]) -> dict[date, Volume]:
    return {_day(day): _read_volume(rows) for day, rows in until.items()}


def _write_volume(volume: Volume) -> list[list[str]]:
    return [[f"{quantity:f}", unit] for quantity, unit in volume]


def _read_volume(rows: Iterable[list[str]]) -> Volume:
    return [(Decimal(quantity), unit) for quantity, unit in rows]
