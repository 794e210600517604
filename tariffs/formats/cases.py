"""A file of cases for `quote`: each row is a period to price."""

import os
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from fractions import Fraction
from functools import partial
from pathlib import Path

from tabular import values
from tabular.cells import clean, squashed
from tabular.files import FileError
from tabular.reader import Row, Table
from tariffs.engine.curves import curve
from tariffs.engine.errors import RateError
from tariffs.engine.facts import CLASS, DAYS, METER_SIZE, SEASON, SERVICES, ZONE, always
from tariffs.engine.itemizing import itemize_priced, write_out
from tariffs.engine.period import Connection, Period
from tariffs.engine.pricing import Priced, price
from tariffs.engine.sizes import parse_size
from tariffs.engine.tariff import Tariff
from tariffs.engine.units import parse_unit
from tariffs.formats import read_tariff

_NOT_FACTS = ["id", "rates", "usage", "unit", "start", "end", "issued", "months", METER_SIZE]
_SEWER_USAGE, _SERVICES = "sewer_usage", "services"
_MOST_MONTHS = 600
_MOST_REMEMBERED = 50_000
# A row's id, total, error and, if they are asked for, lines.
Quote = tuple[str, ...]
_PLAIN = re.compile(r"(\d{1,15})(?:\.(\d{1,15}))?", re.ASCII)


def explanation(priced: Priced, tariff: Tariff) -> str:
    return "\n".join(filter(None, [*write_out(itemize_priced(priced, tariff)), priced.comparison]))


class Cases:
    def __init__(
        self, path: Path, default: Callable[[], tuple[Tariff, bool]], *, explain: bool = False
    ) -> None:
        """`default` gives the rates for a row that names none, and whether its day comes first."""
        known = [*_NOT_FACTS, _SEWER_USAGE, _SERVICES, SEASON, ZONE, DAYS]
        self._table = Table(path, ["id", CLASS], known)
        self._default, self._explain = default, explain
        self._files: dict[str, Tariff | str] = {}
        self._id, self._usage = self._table.position("id") or 0, self._table.position("usage")
        # By a row's cells without its id and usage: the first such case, and then its curve.
        self._cases: dict[tuple[str, ...], tuple[Tariff, Period]] = {}
        self._curves: dict[tuple[str, ...], Callable[[int, int], int] | None] = {}

    def quotes(self) -> Iterator[Quote]:
        """Most of a city's rows repeat another, and most of the rest differ only in usage."""
        seen: dict[tuple[str, ...], Quote] = {}
        at = self._id
        for number, record in self._table.records():
            typed = record[at] if at < len(record) else ""
            name = typed if typed.isalnum() and typed.isascii() else clean(typed)
            if name:
                record[at] = ""
            # A row with no id may be blank, so the table must look at it.
            if not (answer := seen.get(key := tuple(record))) or not name:
                if not (answer := self._along_curve(record) if name else None):
                    if name:
                        record[at] = typed
                    if (row := self._table.row(number, record)) is None:
                        continue
                    answer = self._quote(row, key)
                if len(seen) < _MOST_REMEMBERED:
                    seen[key] = answer
            yield name, *answer

    def _kind(self, record: Sequence[str]) -> tuple[str, ...]:
        at = self._usage or 0
        return (*record[:at], *record[at + 1 :])

    def _along_curve(self, record: list[str]) -> Quote | None:
        if self._explain or self._usage is None or self._usage >= len(record):
            return None
        if (kind := self._kind(record)) not in self._curves:
            if kind not in self._cases:
                return None
            self._curves[kind] = curve(*self._cases.pop(kind))
        if not ((total := self._curves[kind]) and (usage := _PLAIN.fullmatch(record[self._usage]))):
            return None
        whole, part = usage.groups("")
        cents = total(int(whole + part), 10 ** len(part))
        return f"{'-' * (cents < 0)}{abs(cents) // 100}.{abs(cents) % 100:02}", ""

    def _quote(self, row: Row, record: Sequence[str]) -> Quote:
        row.cells.pop("id", "")
        try:
            named = row.cells.get("rates")
            tariff, day_first = (self._file(named), False) if named else self._default()
            period = _period(row, tariff, day_first)
            if row.problems:
                raise RateError("; ".join(row.problems))
            priced = price(tariff, period)
        except RateError as error:
            return ("", str(error), "")[: 2 + self._explain]
        if period.usage and len(self._cases) < _MOST_REMEMBERED:
            self._cases[self._kind(record)] = tariff, period
        return f"{priced.total}", "", *([explanation(priced, tariff)] if self._explain else [])

    def _file(self, name: str) -> Tariff:
        """A relative path starts from the working folder, or else from the cases' own."""
        if name not in self._files:
            beside = self._table.path.parent / name
            path = beside if not os.path.exists(name) and os.path.exists(beside) else Path(name)
            try:
                self._files[name] = read_tariff(path)
            except FileError as error:
                self._files[name] = " ".join(str(error).split())
        if isinstance(found := self._files[name], str):
            raise RateError(found)
        return found


def _period(row: Row, tariff: Tariff, day_first: bool) -> Period:
    row.get(CLASS, str, required=True)
    day = partial(values.day, day_first=day_first)
    usage, unit = row.get("usage", values.amount), row.get("unit", parse_unit)
    spelling = {squashed(name): name for name in tariff.facts}
    # Rates that have a fact of either name keep it as a fact.
    spelling.setdefault(_SERVICES, SERVICES)
    is_fact = squashed(_SEWER_USAGE) in spelling
    sewer = None if is_fact else row.get(_SEWER_USAGE, values.amount)
    return Period(
        facts={
            spelling.get(squashed(name), name): always(value)
            for name, value in row.cells.items()
            if name not in _NOT_FACTS
        },
        usage=None if usage is None else [(usage, unit or "")],
        sewer_usage=None if sewer is None else [(sewer, unit or "")],
        start=row.get("start", day),
        end=row.get("end", day),
        issued=row.get("issued", day),
        months=row.get("months", parse_months),
        connections=row.get(METER_SIZE, partial(parse_meters, apart=tariff.sizes_apart))
        or [Connection()],
    )


def parse_months(text: str) -> Fraction:
    top, slash, bottom = text.partition("/")
    try:
        months = Fraction(values.amount(top)) / Fraction(values.amount(bottom) if slash else 1)
    except (ValueError, ZeroDivisionError):
        raise ValueError("is not a length such as 2 or 15/30") from None
    if not 0 < months <= _MOST_MONTHS:
        raise ValueError(f"must be more than 0 and at most {_MOST_MONTHS}")
    return months


def parse_meters(text: str, apart: Collection[str] = ()) -> list[Connection]:
    return [Connection(parse_size(size.strip(), apart)) for size in text.split("+")]
