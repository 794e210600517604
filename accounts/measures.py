"""Exact use by calendar month, and the statistics that rates take of it."""

from collections.abc import Sequence
from datetime import date
from fractions import Fraction

from accounts.usage import Register
from basics.phrases import (
    Phrase,
    phrase_month,
)
from tariffs.engine.period import Question
from tariffs.engine.units import ratio

# A meter swap may leave a few days without one.
_DAYS_UNMETERED = 7


class Gauge:
    """Spreads one of an account's volumes evenly over the days between reads, billed or not."""

    def __init__(self, registers: Sequence[Register], question: Question) -> None:
        self._meters = [
            (
                register.hookup,
                weight * ratio(register.meter.unit, question.unit, question.gallons_per_ccf),
                list(register.intervals()),
            )
            for register in registers
            if (weight := register.role.weight(question.meters))
        ]

    def use(self, start: date, end: date, *, continuous: bool = True) -> Fraction | None:
        """None unless each meter's reads cover its days. With `continuous`, it was open for all."""
        total, spans = Fraction(), []
        for hookup, factor, intervals in self._meters:
            first, last = max(start, hookup.history_start), min(end, hookup.until)
            if first >= last:
                continue
            covered = 0
            for old, new, used in intervals:
                if (days := (min(new, last) - max(old, first)).days) > 0:
                    total += Fraction(used) * factor * days / (new - old).days
                    covered += days
            if covered < (last - first).days:
                return None
            if factor > 0:
                spans.append((first, last))
        is_covered = spans and (not continuous or self._spanned(spans, start, end))
        # Spread by days, a deduct meter that is seldom read may outrun its main for a month.
        return max(total, Fraction()) if is_covered else None

    def _spanned(self, spans: list[tuple[date, date]], start: date, end: date) -> bool:
        hookups = [hookup for hookup, factor, _ in self._meters if factor > 0]
        if min(s.history_start for s in hookups) > start or max(s.until for s in hookups) < end:
            return False
        reached, missing = start, 0
        for first, last in [*sorted(spans), (end, end)]:
            missing += max((first - reached).days, 0)
            reached = max(reached, last)
        return missing <= _DAYS_UNMETERED


def average(gauge: Gauge, question: Question) -> Fraction | None:
    """None unless the reads cover every month."""
    months = [gauge.use(*month) for month in question.rule.months(question.start)]
    known = sorted(use for use in months if use is not None)
    return mean(known[: question.rule.lowest]) if len(known) == len(months) else None


def mean(figures: Sequence[Fraction]) -> Fraction:
    return sum(figures, Fraction()) / len(figures)


def percentile(figures: Sequence[Fraction], percent: Fraction) -> Fraction:
    """Interpolated as a spreadsheet's PERCENTILE is."""
    ordered = sorted(figures)
    index, part = divmod(percent / 100 * (len(ordered) - 1), 1)
    return ordered[index] + (part * (ordered[index + 1] - ordered[index]) if part else 0)


def phrase_months(question: Question) -> dict[str, Phrase]:
    """Gives the `first` and the `last` of the months that a figure comes from."""
    months = question.rule.months(question.start)
    return {"first": phrase_month(months[0][0]), "last": phrase_month(months[-1][0])}
