"""An accounts file, read into typed rows.

A whole one has a row for each meter that has served an account. Any other has an account, a
customer or a meter, and whichever columns it adds: a list of meters, balances or deposits, say.
"""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from accounts.facts import FactRules
from accounts.imports import Outcome
from accounts.imports.account_customers import DETAILS
from accounts.imports.account_rows import save_account_rows
from accounts.imports.columns import (
    CYCLE,
    FIELDS,
    KEYS,
    KNOWN,
    OPENING,
    REQUIRED,
    AccountRow,
    field_parser,
    list_opening_columns,
    list_own_columns,
)
from accounts.imports.faults import FileFaults
from accounts.models import Account, Cycle, Fact, Utility
from tabular.files import FileError
from tabular.reader import HeaderError, Table
from tariffs.catalog import whole_tariff
from tariffs.engine.facts import CLASS, FIRE_FLOW, SERVICES, ZONE
from tariffs.engine.sizes import parse_size
from tariffs.engine.tariff import Tariff

# A list often has these only to say whose row it is.
_LABELS = ("name", "service_address")


def import_accounts(path: Path) -> Outcome:
    tariff = whole_tariff()
    table = open_table(path, tariff)
    if not tariff.classes:
        raise FileError(f"{path}: there are no customer classes yet. Load the rates first.")
    if long := next((name for name in table.columns if len(name) > 60), None):
        raise FileError(f"{path}: the heading {long!r} is longer than 60 characters.")
    _refuse_strange_columns(table, tariff)
    return save_account_rows(_parse_rows(table, tariff), FileFaults(table), tariff)


def open_table(path: Path, tariff: Tariff) -> Table:
    """Raises HeaderError unless the file is a whole one, or is mostly of our columns."""
    known = [*tariff.facts, ZONE, FIRE_FLOW, *KNOWN, *list_opening_columns(tariff)]
    try:
        return Table(path, REQUIRED, known)
    except HeaderError as error:
        lacking = error
    for key in KEYS:
        try:
            table = Table(path, [key], known)
        except HeaderError:
            continue
        if _is_ours(table, key, known):
            return table
        break
    raise lacking


def _is_ours(table: Table, key: str, known: list[str]) -> bool:
    others = [name for name in table.columns if name != key]
    ours = [name for name in others if name in known or name.startswith(OPENING)]
    if key == "customer":
        return bool(set(others) & set(DETAILS)) and set(ours) <= set(DETAILS)
    telling = [name for name in ours if name not in _LABELS]
    may_open = "customer" in others and {*REQUIRED} - {"name"} <= {*table.columns}
    is_mostly_ours = bool(ours) and len(telling) >= len(others) - len(ours)
    return may_open or (is_mostly_ours and Account.objects.exists())


def _refuse_strange_columns(table: Table, tariff: Tariff) -> None:
    """A balance in a service that the rates lack must not be kept as a fact, and so be lost."""
    known = {*KNOWN, *list_opening_columns(tariff), *tariff.facts}
    for name in table.columns:
        if name.startswith(OPENING) and name not in known:
            if not Fact.objects.filter(name=name).exists():
                raise FileError(
                    f"{table.path}: the column {name} is for the service "
                    f"{name.removeprefix(OPENING)!r}, which the rates don't have. "
                    f"They have {', '.join(tariff.services)}."
                )


def _parse_rows(table: Table, tariff: Tariff) -> Iterator[AccountRow]:
    """Yields the rows whose every cell can be read."""
    parsers, own = _list_parsers(table, tariff), list_own_columns(tariff)
    is_whole = {*REQUIRED} - {"name"} <= {*table.columns}
    required = {*REQUIRED} if is_whole else {next(key for key in KEYS if key in table.columns)}
    # A customer who is already on file has a name.
    for_customer = required - {"name"} if "customer" in own else required
    for row in table:
        needed = for_customer if "customer" in row.cells else required
        values = {
            column: value
            for column, parse in parsers.items()
            if (value := row.get(column, parse, required=column in needed)) is not None
        }
        if not row.problems:
            yield AccountRow(row.number, values, row.cells)


def _list_parsers(table: Table, tariff: Tariff) -> dict[str, Callable[[str], Any]]:
    """Gives one for each of the file's columns."""
    day_first, rules, own = Utility.current().day_first, FactRules(tariff), list_own_columns(tariff)
    parsers = {column: field_parser(*FIELDS[column], day_first, column) for column in FIELDS}
    parsers |= {column: field_parser(Cycle, name, day_first) for column, name in CYCLE.items()}
    parsers |= dict.fromkeys(list_opening_columns(tariff), parsers["opening_balance"])
    parse_plain = parsers["meter_size"]
    parsers["meter_size"] = lambda text: parse_plain(parse_size(text, tariff.sizes_apart))
    parsers["services"] = partial(rules.parse, SERVICES)
    facts = [name for name in table.columns if name not in own]
    parsers |= {name: partial(rules.parse, name) for name in [CLASS, *facts]}
    return {column: parsers[column] for column in table.columns}
