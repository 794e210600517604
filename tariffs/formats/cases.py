"""A file of cases for `quote`: each row is a period to price."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import groupby
from pathlib import Path

from tabular import values
from tabular.files import FileError
from tabular.reader import Row, Table, squashed
from tariffs.engine.errors import RateError
from tariffs.engine.facts import CLASS, DAYS, METER_SIZE, SEASON, ZONE, always
from tariffs.engine.figures import dollars
from tariffs.engine.period import Connection, Period
from tariffs.engine.pricing import Priced, price
from tariffs.engine.sizes import parse_size
from tariffs.engine.tariff import Tariff
from tariffs.engine.units import parse_unit
from tariffs.formats import read_tariff

_NOT_FACTS = ["id", "rates", "usage", "unit", "start", "end", "issued", "months", METER_SIZE]
_MOST_MONTHS = 600


@dataclass(frozen=True)
class Quote:
    id: str
    priced: Priced | None = None
    error: str = ""

    @property
    def explanation(self) -> str:
        text = []
        lines = self.priced.lines if self.priced else ()
        for (heading, note), group in groupby(lines, lambda line: (line.heading, line.note)):
            text.append(f"{heading}. {note}".strip())
            for line in group:
                factors = filter(None, [line.quantity_text, line.price_text, line.share_text])
                text.append(f"  {line.description}: {' × '.join(factors)} = {dollars(line.amount)}")
        if self.priced and self.priced.comparison:
            text.append(self.priced.comparison)
        return "\n".join(text)


class Cases:
    def __init__(self, path: Path, default: Callable[[], tuple[Tariff, bool]]) -> None:
        """`default` gives the rates for a row that names none, and whether its day comes first."""
        self._table = Table(path, ["id", CLASS], [*_NOT_FACTS, SEASON, ZONE, DAYS])
        self._default = default
        self._files: dict[str, Tariff | str] = {}

    def quotes(self) -> Iterator[Quote]:
        # Most of a city's rows repeat another's class, size and usage.
        seen: dict[tuple[object, ...], Quote] = {}
        for row in self._table:
            name = row.cells.pop("id", "")
            key = (*row.cells.items(), row.problems)
            if key not in seen:
                seen[key] = self._quote(row)
            yield replace(seen[key], id=name)

    def _quote(self, row: Row) -> Quote:
        try:
            named = row.cells.get("rates")
            tariff, day_first = (self._file(named), False) if named else self._default()
            period = _period(row, tariff, day_first)
            if row.problems:
                return Quote("", error="; ".join(row.problems))
            return Quote("", price(tariff, period))
        except RateError as error:
            return Quote("", error=str(error))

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
    return Period(
        facts={
            spelling.get(squashed(name), name): always(value)
            for name, value in row.cells.items()
            if name not in _NOT_FACTS
        },
        usage=None if usage is None else [(usage, unit or "")],
        start=row.get("start", day),
        end=row.get("end", day),
        issued=row.get("issued", day),
        months=row.get("months", parse_months),
        connections=row.get(METER_SIZE, parse_meters) or [Connection()],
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


def parse_meters(text: str) -> list[Connection]:
    return [Connection(parse_size(size.strip())) for size in text.split("+")]
