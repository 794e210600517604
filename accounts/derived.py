"""Figures that rates take from an account's records, such as its winter average."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, timedelta
from fractions import Fraction
from itertools import pairwise

from accounts import wordings
from accounts.measures import Gauge, average, phrase_months
from accounts.models import Peak
from accounts.peers import PeerFigure
from accounts.usage import Register
from basics.figures import number_text
from basics.phrases import (
    Phrase,
    Wording,
    phrase_count,
    phrase_date,
)
from tariffs.engine.definitions import Method
from tariffs.engine.errors import NoAverage, RateError
from tariffs.engine.period import Answer, Question
from tariffs.engine.units import ratio


class Records:
    """Answers the engine's questions about one account."""

    def __init__(
        self,
        registers: Sequence[Register],
        peaks: Sequence[Peak],
        peers: Callable[[Question], PeerFigure | None],
    ) -> None:
        self._registers, self._peaks, self._peers = registers, peaks, peers

    def among(self, peers: Callable[[Question], PeerFigure | None]) -> "Records":
        return Records(self._registers, self._peaks, peers)

    def __call__(self, question: Question) -> Answer:
        year = question.rule.year_start(question.start)
        match question.rule.method:
            case Method.AVERAGE:
                return self._average(question)
            case Method.PERCENTILE:
                return self._percentile(question)
            case Method.PEAK:
                return self._peak(question, question.start, question.end)
            case Method.EARLIER_PEAK:
                return self._peak(question, year, question.start)
            case Method.YEAR_USE:
                return self._year_use(question, year)

    def _average(self, question: Question) -> Answer:
        months, lowest = phrase_months(question), question.rule.lowest
        if (figure := average(Gauge(self._registers, question), question)) is not None:
            if lowest:
                return _monthly(figure, question, wordings.LOWEST_AVERAGE(lowest=lowest, **months))
            return _monthly(figure, question, wordings.OWN_AVERAGE(**months))
        figure, count = self._peer_figure(question, wordings.NO_AVERAGE, NoAverage)
        accounts = wordings.ONE_ACCOUNT() if count == 1 else wordings.ACCOUNTS(n=f"{count:,}")
        source = wordings.PEER_AVERAGE(accounts=accounts, **months)
        return replace(_monthly(figure, question, source), is_own=False)

    def _percentile(self, question: Question) -> Answer:
        figure, months = self._peer_figure(question, wordings.NO_PERCENTILE, RateError)
        rank = number_text(question.rule.percentile or Fraction())
        last = "" if rank[-2:-1] == "1" or "." in rank else rank[-1]
        ending = {"1": "st", "2": "nd", "3": "rd"}.get(last, "th")
        source = wordings.PERCENTILE(
            rank=wordings.RANKS[ending](n=rank),
            months=phrase_count(months, "month"),
            **phrase_months(question),
        )
        return _monthly(figure, question, source)

    def _peer_figure(
        self, question: Question, lacking: Wording, error: type[RateError]
    ) -> PeerFigure:
        if found := self._peers(question):
            return found
        raise error(
            lacking(
                fact=question.label,
                customer_class=question.peers,
                size=question.meter_size or "unknown",
                **phrase_months(question),
            )
        )

    def _peak(self, question: Question, start: date, end: date) -> Answer:
        def converted(unit: str) -> Fraction:
            return ratio(unit, question.unit, question.gallons_per_ccf)

        days: dict[date, Fraction] = defaultdict(Fraction)
        for register in self._registers:
            weight = register.role.weight(question.meters)
            for old, new in pairwise(register.between(start, end) if weight else ()):
                if new.date - old.date == timedelta(1) and not (old.estimated or new.estimated):
                    used = weight * Fraction(register.advance(old, new) or 0)
                    days[new.date if new.late else old.date] += used * converted(
                        register.meter.unit
                    )
        for peak in self._peaks:
            if (start <= peak.date < end or peak.date in days) and (
                peak.excused or peak.mgd is not None
            ):
                days[peak.date] = Fraction(0 if peak.excused else peak.mgd) * converted("MG")
        if not any(days.values()):
            return Answer(Fraction(), wordings.NO_PEAK())
        day = max(sorted(days), key=days.__getitem__)
        return _dated(days[day], question, wordings.PEAK, day)

    def _year_use(self, question: Question, year: date) -> Answer:
        first = max(year, min((r.hookup.start_date for r in self._registers), default=year))
        used = Gauge(self._registers, question).use(first, question.end, continuous=False)
        if used is None:
            raise RateError(
                wordings.NO_YEAR_USE(fact=question.label, first=str(first), last=str(question.end))
            )
        return _dated(used, question, wordings.YEAR_USE, first)


def _monthly(figure: Fraction, question: Question, source: Phrase) -> Answer:
    working = wordings.MONTHLY(figure=number_text(figure), unit=question.unit, source=source)
    return Answer(figure, working)


def _dated(figure: Fraction, question: Question, wording: Wording, day: date) -> Answer:
    working = wording(figure=number_text(figure), unit=question.unit, date=phrase_date(day))
    return Answer(figure, working)
