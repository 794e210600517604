"""Figures that rates take from an account's records, such as its winter average."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from fractions import Fraction
from itertools import pairwise

from accounts.measures import Gauge, average, months_text
from accounts.models import Peak
from accounts.peers import PeerFigure
from accounts.usage import Register
from basics.figures import counted, date_text, number_text
from tariffs.engine.definitions import Method
from tariffs.engine.errors import RateError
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
        months, lowest = months_text(question), question.rule.lowest
        if (figure := average(Gauge(self._registers, question), question)) is not None:
            chosen = f"your {lowest} lowest months from" if lowest else "your use from"
            return _monthly(figure, question, f"the average of {chosen} {months}")
        figure, accounts = self._peer_figure(question, "has no reads that cover")
        return _monthly(
            figure,
            question,
            f"the average of {counted(accounts, 'account')} of your class and meter size, "
            f"since your own reads don't cover {months}",
        )

    def _percentile(self, question: Question) -> Answer:
        figure, months = self._peer_figure(question, "takes a percentile of")
        rank = number_text(question.rule.percentile or Fraction())
        last = "" if rank[-2:-1] == "1" or "." in rank else rank[-1]
        ending = {"1": "st", "2": "nd", "3": "rd"}.get(last, "th")
        return _monthly(
            figure,
            question,
            f"the {rank}{ending} percentile for your class and meter size, "
            f"of {counted(months, 'month')} of use from {months_text(question)}",
        )

    def _peer_figure(self, question: Question, why: str) -> PeerFigure:
        if found := self._peers(question):
            return found
        raise RateError(
            f"There is no {question.label}: the account {why} {months_text(question)}, and no "
            f"account of class {question.peers} and meter size {question.meter_size or 'unknown'} "
            "has reads for that time. Import those reads, or override the figure on the account."
        )

    def _peak(self, question: Question, start: date, end: date) -> Answer:
        def converted(unit: str) -> Fraction:
            return ratio(unit, question.unit, question.gallons_per_ccf)

        days: dict[date, Fraction] = defaultdict(Fraction)
        for register in self._registers:
            for old, new in pairwise(register.between(start, end)):
                if new.date - old.date == timedelta(1) and not (old.estimated or new.estimated):
                    used = Fraction(register.advance(old, new) or 0)
                    days[new.date if new.late else old.date] += used * converted(
                        register.meter.unit
                    )
        for peak in self._peaks:
            if (start <= peak.date < end or peak.date in days) and (
                peak.excused or peak.mgd is not None
            ):
                days[peak.date] = Fraction(0 if peak.excused else peak.mgd) * converted("MG")
        if not any(days.values()):
            return Answer(Fraction(), "none recorded")
        day = max(sorted(days), key=days.__getitem__)
        return Answer(days[day], f"{number_text(days[day])} {question.unit} on {date_text(day)}")

    def _year_use(self, question: Question, year: date) -> Answer:
        first = max(year, min((r.hookup.start_date for r in self._registers), default=year))
        used = Gauge(self._registers, question).use(first, question.end, continuous=False)
        if used is None:
            raise RateError(
                f"There is no {question.label}: the reads don't cover {first} to {question.end}. "
                "Import the earlier reads, or override the figure on the account."
            )
        return Answer(used, f"{number_text(used)} {question.unit} since {date_text(first)}")


def _monthly(figure: Fraction, question: Question, source: str) -> Answer:
    return Answer(figure, f"{number_text(figure)} {question.unit} a month, {source}")
