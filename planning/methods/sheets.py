"""A study's inputs are cells of text, kept as they were typed.

A `Record` declares its cells and its tables once. The file, the editor, the workbook and each
message that names a cell all follow from that.
"""

import unicodedata
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import MISSING, dataclass, field, fields
from fractions import Fraction
from types import SimpleNamespace
from typing import Any, NamedTuple, TypeVar

from basics.figures import capitalized, number_text, rounded, trimmed
from tabular import values
from tabular.cells import column_name
from tariffs.engine.errors import RateError
from tariffs.engine.facts import NAME, comparable, condition
from tariffs.engine.sizes import parse_size
from tariffs.engine.units import UNITS, parse_unit

MOST_ROWS = 1000
MOST_CELLS = 15_000
MOST_CHARACTERS = 2000

# Keys, and the indexes of rows.
Path = tuple[str | int, ...]
# By key: a cell's text, a table's rows, or a part of the study.
Document = dict[str, Any]
_Record = TypeVar("_Record", bound="Record")


class Fault(NamedTuple):
    path: Path
    where: str
    reason: str

    def __str__(self) -> str:
        return f"{self.where}: {self.reason}"


class StudyError(RateError):
    def __init__(self, faults: Sequence[Fault]) -> None:
        super().__init__("\n".join(map(str, faults)))
        self.faults = faults


class Form(NamedTuple):
    """How a cell is read. `parse` raises ValueError with the reason."""

    parse: Callable[[str], Any]
    is_number: bool = False
    suffix: str = ""
    choices: Sequence[str] = ()

    def read(self, text: str) -> Any:
        """A spreadsheet's accounting format shows zero as a dash."""
        return self.parse("0" if self.is_number and text.strip("$ ") in ("-", "–", "—") else text)


def _short(text: str) -> str:
    if len(text) > 100:
        raise ValueError("is longer than 100 characters")
    return " ".join(unicodedata.normalize("NFC", text).split())


def _fact(text: str) -> str:
    if not NAME.fullmatch(name := column_name(text)) or len(name) > 60:
        raise ValueError("can't name a fact. Use plain words, such as dwelling units")
    return name


def percent(least: int, most: int) -> Form:
    def parse(text: str) -> Fraction:
        if not least <= (number := values.number(text.removesuffix("%"))) <= most:
            raise ValueError(f"must be from {least}% to {most:,}%")
        return Fraction(number) / 100

    return Form(parse, True, "%")


def whole(least: int, most: int) -> Form:
    def parse(text: str) -> int:
        if not least <= (number := values.whole(text)) <= most:
            raise ValueError(f"must be from {least} to {most}")
        return number

    return Form(parse, True)


def one_of(choices: Iterable[Any]) -> Form:
    known = {str(choice): choice for choice in choices}

    def parse(text: str) -> Any:
        if (key := column_name(text).replace("_", " ")) not in known:
            raise ValueError(f"is not one of: {', '.join(known)}")
        return known[key]

    return Form(parse, choices=list(known))


TEXT = Form(_short)
PASSAGE = Form(str)
NAMES = Form(lambda text: tuple(_short(name) for name in text.split(";") if name.strip()))
CODE = Form(lambda text: condition(_short(text)))
FACT = Form(_fact)
SIZE = Form(lambda text: parse_size(condition(text)))
UNIT = Form(parse_unit, choices=list(UNITS))
FLAG = Form(values.yes_or_no, choices=["yes", "no"])
DAY = Form(values.day)
YEAR = whole(1900, 2199)
NUMBER = Form(lambda text: Fraction(values.amount(text)), True)
NUMBERS = Form(lambda text: tuple(map(NUMBER.parse, filter(str.strip, text.split(";")))))
DOLLARS = NUMBER._replace(suffix="$")
SIGNED_DOLLARS = Form(lambda text: Fraction(values.number(text)), True, "$")
# A price is kept to as many places as it is written with.
PRICE = Form(values.amount, True, "$")
SHARE = percent(0, 100)
PERCENT = percent(0, 1000)
CHANGE = percent(-100, 1000)
ZERO = Fraction()


class Column(NamedTuple):
    """A cell, which has a `form`, or a table, which has `rows`."""

    key: str
    attribute: str
    help: str
    default: Any
    form: Form | None = None
    rows: "type[Record] | None" = None

    @property
    def label(self) -> str:
        words = capitalized(self.key.replace("_", " "))
        return {"Bod": "BOD", "Gpm": "gpm"}.get(words, words)

    @property
    def heading(self) -> str:
        suffix = self.form.suffix if self.form else ""
        return f"{self.label}, {suffix}" if suffix else self.label

    @property
    def required(self) -> bool:
        return self.default is MISSING


def cell(form: Form, default: Any = MISSING, help: str = "") -> Any:
    return field(default=default, metadata={"form": form, "help": help})


def table(rows: "type[Record]", help: str, *, required: bool = False) -> Any:
    return field(default=MISSING if required else (), metadata={"rows": rows, "help": help})


@dataclass(frozen=True, kw_only=True)
class Record:
    """A row of a table, or a part of a study with its settings and its tables."""

    path: Path = ()
    where: str = ""
    illustrative: bool = cell(FLAG, False, "Yes for figures that no document gives.")

    def faults(self) -> Iterator[Fault]:
        """What is wrong between its cells, once each has been read."""
        return iter(())

    def fault(self, attribute: str, reason: str) -> Fault:
        column = next(c for c in columns(type(self)) if c.attribute == attribute)
        return _fault(self.path, self.where, column, reason)

    def error(self, attribute: str, reason: str) -> StudyError:
        return StudyError([self.fault(attribute, reason)])

    def unless_whole(self, *attributes: str) -> Iterator[Fault]:
        """Factors that must add up to 100%."""
        if (added := total(getattr(self, name) for name in attributes)) != 1:
            labels = [c.label for c in columns(type(self)) if c.attribute in attributes]
            named = f"{', '.join(labels[:-1])} and {labels[-1]}"
            first = next((name for name in attributes if getattr(self, name)), attributes[0])
            shown = number_text(100 * added)
            shown = shown if shown != "100" else "nearly 100"
            yield self.fault(first, f"{named} add up to {shown}%, not 100%.")

    @property
    def has_illustrative(self) -> bool:
        tables = (getattr(self, c.attribute) for c in columns(type(self)) if c.rows)
        return self.illustrative or any(row.illustrative for rows in tables for row in rows)


_COLUMNS: dict[type[Record], list[Column]] = {}


def columns(kind: type[Record]) -> list[Column]:
    """Its cells, and then its tables."""
    if kind not in _COLUMNS:
        found = (
            Column(f.name.removeprefix("customer_"), f.name, default=f.default, **f.metadata)
            for f in fields(kind)
            if f.metadata
        )
        _COLUMNS[kind] = sorted(found, key=lambda c: (bool(c.rows), c.key == "illustrative"))
    return _COLUMNS[kind]


def row_name(kind: type[Record], index: int, row: Mapping[str, str]) -> str:
    name = row.get(columns(kind)[0].key, "")
    return f"row {index + 1}" + (f" ({name[:40]})" if name else "")


def read(kind: type[_Record], document: Document, path: Path, where: str) -> _Record:
    """Raises StudyError with every faulty cell."""
    given: dict[str, Any] = {}
    faults: list[Fault] = []
    for column in columns(kind):
        if not (typed := document.get(column.key)):
            if column.required:
                reason = "add at least one row." if column.rows else "this is needed."
                faults.append(_fault(path, where, column, reason))
        elif column.form:
            try:
                given[column.attribute] = column.form.read(typed)
            except ValueError as error:
                faults.append(_fault(path, where, column, f"“{typed[:100]}” {error}."))
        elif column.rows:
            rows = []
            for index, row in enumerate(typed):
                named = f"{where}, {column.label}, {row_name(column.rows, index, row)}"
                try:
                    rows.append(read(column.rows, row, (*path, column.key, index), named))
                except StudyError as error:
                    faults += error.faults
            given[column.attribute] = tuple(rows)
    if not faults:
        record = kind(path=path, where=where, **given)
        if not (faults := list(record.faults())):
            return record
    raise StudyError(faults)


def _fault(path: Path, where: str, column: Column, reason: str) -> Fault:
    return Fault((*path, column.key), f"{where}, {column.label}", reason)


def same(text: str) -> str:
    """Equal for two spellings of one name or code."""
    return comparable("", text)


def repeats(rows: Iterable[Record], *attributes: str) -> Iterator[Fault]:
    seen: set[Hashable] = set()
    for row in rows:
        if (key := tuple(same(str(getattr(row, name))) for name in attributes)) in seen:
            yield row.fault(attributes[-1], "an earlier row is for the same thing.")
        seen.add(key)


def unknown(
    rows: Iterable[Record], attribute: str, known: Iterable[str], listed_in: str
) -> Iterator[Fault]:
    """Cells that refer to a row that another table does not have."""
    names = {same(name) for name in known}
    for row in rows:
        if (name := getattr(row, attribute)) and same(name) not in names:
            yield row.fault(attribute, f"“{name}” is not listed under {listed_in}.")


def refuse(*faults: Iterable[Fault]) -> None:
    if found := [fault for each in faults for fault in each]:
        raise StudyError(found)


def total(numbers: Iterable[Fraction]) -> Fraction:
    return sum(numbers, ZERO)


def leniently(kind: type[Record], document: Document) -> Any:
    """Its cells as attributes, for a part that is not complete. A faulty cell counts as empty."""
    found = SimpleNamespace()
    for column in columns(kind):
        typed, value = document.get(column.key), None if column.required else column.default
        if column.rows:
            value = [leniently(column.rows, row) for row in typed or ()]
        elif column.form and typed:
            with suppress(ValueError):
                value = column.form.read(typed)
        setattr(found, column.attribute, value)
    return found


def typed(number: Fraction, places: int) -> str:
    """As a cell holds it."""
    return f"{trimmed(rounded(number, places)):f}"
