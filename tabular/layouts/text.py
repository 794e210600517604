"""A layout as YAML: reading it, with each mistake named by its line, and writing it."""

from collections.abc import Callable, Collection
from dataclasses import fields
from itertools import pairwise
from typing import Any

from tabular import values
from tabular.cells import column_name
from tabular.document import Node, Readers, by, parse, read_each
from tabular.dumping import Row, dump
from tabular.files import FileError
from tabular.layouts import model
from tabular.layouts.dates import DateFormat
from tabular.layouts.model import ROUTE, Layout, Rule, Source, Trailer

MOST_CHARACTERS = 200_000
_MOST_RULES, _LONGEST_HEADING = 10, 1000
_DELIMITERS = {",": ",", ";": ";", "|": "|", "tab": "\t", "~": "~", "^": "^"}
_PLACES = ("column", "at", "value", "join", "add")


def read_layout(text: str, name: str) -> Layout:
    """`name` is what an error calls it."""
    try:
        if len(text) > MOST_CHARACTERS:
            raise FileError(f"it is over the limit of {MOST_CHARACTERS:,} characters.")
        return _read(parse(text, FileError))
    except FileError as error:
        joint = "," if str(error).startswith("line ") else ":"
        raise FileError(f"{name}{joint} {error}") from None


def _read(root: Node) -> Layout:
    if not root.is_map or "layout" not in root.entries():
        raise FileError("this is not a layout, which starts with the line “layout: 1”.")
    if (version := root.entries()["layout"]).text() != "1":
        raise version.error(f"this Curbstop reads layout 1, not {version.text()}.")
    readers: Readers = {
        "name": Node.text,
        "only": lambda node: tuple(map(_read_rule, _list(node, _MOST_RULES))),
        "skip": _whole(0, 1000),
        "delimiter": _one_of(_DELIMITERS),
        "sheet": Node.text,
        "length": _whole(1, model.MOST_POSITIONS),
    }
    given = root.fields(["layout", "for", "columns"], [*readers, "trailer"])
    purpose = _one_of({name: name for name in model.PURPOSES})(given["for"])
    columns = _read_columns(given["columns"])
    trailers = _list(given["trailer"], _MOST_RULES) if "trailer" in given else []
    layout = Layout(
        purpose,
        columns,
        trailers=tuple(_read_trailer(node, columns) for node in trailers),
        **read_each(given, readers),
    )
    if reason := _find_misfit(layout):
        raise given["columns"].error(reason)
    return layout


def _read_columns(node: Node) -> dict[str, Source]:
    if not 0 < len(node.entries()) <= model.MOST_COLUMNS:
        raise node.error(f"columns must list from 1 to {model.MOST_COLUMNS} columns.")
    columns = {}
    for key, entry in node.entries().items():
        if not (name := column_name(key)) or name in columns:
            raise entry.error(f"{key!r} is given twice, or is not a column's name.")
        columns[name] = _read_source(entry)
    return columns


def _whole(least: int, most: int) -> Callable[[Node], int]:
    def read(text: str) -> int:
        if not least <= (number := values.whole(text)) <= most:
            raise ValueError(f"is not from {least} to {most:,}")
        return number

    return by(read)


def _one_of(choices: dict[str, str]) -> Callable[[Node], str]:
    def read(text: str) -> str:
        if text.lower() not in choices:
            raise ValueError(f"is not one of: {' '.join(choices)}")
        return choices[text.lower()]

    return by(read)


def _list(node: Node, most: int) -> list[Node]:
    """A lone value, or a lone map, counts as a list of one."""
    if not 0 < len(items := [node] if node.is_map else node.items()) <= most:
        raise node.error(f"{node.key} must list from 1 to {most} items.")
    return items


def _as_typed(node: Node) -> str:
    """Text that may be empty, or only a space."""
    if isinstance(node.value, str) and len(node.value) <= 10 and not node.value.strip():
        return node.value
    node.text(200)
    return str(node.value)


def _read_codes(node: Node) -> dict[str, str]:
    if len(node.entries()) > model.MOST_CODES:
        raise node.error(f"values is over the limit of {model.MOST_CODES:,} codes.")
    return {code: _as_typed(ours).strip() for code, ours in node.entries().items()}


def _read_mask(text: str) -> str:
    if "#" not in text:
        raise ValueError("has no # for a digit, as in ##-####-##")
    return text


_SOURCE: Readers = {
    "column": by(str, _LONGEST_HEADING),
    "at": _whole(1, model.MOST_POSITIONS),
    "width": _whole(1, model.MOST_POSITIONS),
    "values": _read_codes,
    "format": by(lambda text: DateFormat(text).text),
    "decimals": _whole(0, model.MOST_DECIMALS),
    "zeros": by(values.yes_or_no),
    "negate": by(values.yes_or_no),
    "mask": by(_read_mask),
    "default": Node.text,
    "right": by(values.yes_or_no),
    "of": by(column_name),
}


def _read_source(node: Node, depth: int = 0, own: tuple[str, ...] = ()) -> Source:
    """`own` are keys beside the source's, which the caller reads."""
    if isinstance(node.value, str):
        return Source(node.text(_LONGEST_HEADING))
    if depth > 2:
        raise node.error("sources are nested too deeply.")
    if isinstance(node.value, list):
        return Source(parts=_read_parts(node, depth))
    given, entries = node.fields([], [*_SOURCE, *_PLACES[2:], "with", "from", *own]), node.entries()
    if "column" in given and isinstance(given["column"].value, list):
        given["join"] = given.pop("column")
    read = read_each(given, _SOURCE)
    if "value" in entries:
        read["value"] = _as_typed(entries["value"]).strip()
    if parts := given.get("join") or given.get("add"):
        joiner = _as_typed(entries["with"]) if "with" in entries else " "
        read |= {"parts": _read_parts(parts, depth), "joiner": joiner if "join" in given else None}
    if "from" in given:
        read["record"] = _read_rule(given["from"], depth + 1)
    source = Source(**read)
    places = [key for key in _PLACES if key in given or key in read]
    if not places or (parts and len(places) > 1):
        raise node.error(f"{node.key} needs one of: column, at and width, value, join, add.")
    if bool(source.at) != bool(source.width):
        raise node.error(f"{node.key} needs both at and width.")
    if source.format and (source.decimals is not None or source.negate or source.mask):
        raise node.error(f"{node.key} has a date's format, so it can't also be a number.")
    return source


def _read_parts(node: Node, depth: int) -> tuple[Source, ...]:
    return tuple(_read_source(part, depth + 1) for part in _list(node, model.MOST_PARTS))


def _read_rule(node: Node, depth: int = 0) -> Rule:
    keys = [key for key in ("is", "is_not") if key in node.entries()]
    if len(keys) != 1:
        raise node.error(f"{node.key} needs either is or is_not, with the text to look for.")
    texts = tuple(_as_typed(item).strip() for item in _list(node.entries()[keys[0]], 50))
    return Rule(_read_source(node, depth, tuple(keys)), texts, keys == ["is_not"])


def _read_trailer(node: Node, columns: dict[str, Source]) -> Trailer:
    given = node.fields(["only"], ["count", "records", "total", "totals"])
    totals = _read_columns(given["totals"]) if "totals" in given else {}
    if "total" in given:
        if not (main := find_main_amount(columns)):
            raise given["total"].error("say which column this adds up, under totals.")
        totals[main] = _read_source(given["total"])
    if unknown := [name for name in totals if name not in columns]:
        raise node.error(f"the trailer has a total of {unknown[0]}, which is not under columns.")
    counts = {key: _read_source(given[key]) for key in ("count", "records") if key in given}
    return Trailer(_read_rule(given["only"]), totals=totals, **counts)


def find_main_amount(columns: Collection[str]) -> str:
    """The column that a trailer's `total` is of."""
    return next((n for n in ("amount", "total", "opening_balance", "read") if n in columns), "")


def _find_misfit(layout: Layout) -> str:
    sources = layout.sources
    if not any(source.column or source.at for source in sources):
        return "every column is a constant, so nothing would come from the file."
    if layout.is_fixed_width and any(source.column for source in sources):
        return "a file has either fixed positions or columns, and this layout names both."
    ends = max(source.at + source.width - 1 for source in sources)
    if ends > (most := layout.length or model.MOST_POSITIONS):
        return f"a column ends at position {ends:,}, past the record's {most:,}."
    if layout.purpose == ROUTE:
        return _find_unwritable(layout)
    for name, source in layout.columns.items():
        if source.value is not None and (source.column or source.at):
            return f"{name} has both a value and a place in the file."
    return ""


def _find_unwritable(layout: Layout) -> str:
    if layout.only or layout.trailers:
        return "a route file has one type of record, so it takes no only and no trailer."
    for name, source in layout.columns.items():
        if not (source.at if layout.is_fixed_width else source.column and not source.at):
            return f"{name} needs a place in the file: a column, or at and width."
        if source.record:
            return f"{name} can't come from another record in a file that is written."
    placed = sorted(layout.columns.items(), key=lambda pair: pair[1].at)
    for (first, one), (second, other) in pairwise(placed):
        if one.at + one.width > other.at:
            return f"{first} and {second} overlap at position {other.at}."
    return ""


def dump_layout(layout: Layout) -> str:
    delimiter = next((key for key, own in _DELIMITERS.items() if own == layout.delimiter), "")
    document = {
        "layout": 1,
        "for": layout.purpose,
        "name": layout.name,
        "sheet": layout.sheet,
        "delimiter": delimiter,
        "skip": layout.skip,
        "length": layout.length,
        "only": _alone([_dump_rule(rule) for rule in layout.only]),
        "columns": {name: _dump_source(source) for name, source in layout.columns.items()},
        "trailer": _alone([_dump_trailer(trailer) for trailer in layout.trailers]),
    }
    return dump({key: value for key, value in document.items() if value})


def _alone(items: list[Any]) -> Any:
    return items[0] if len(items) == 1 else items


def _dump_source(source: Source) -> Any:
    keys = _dump_keys(source)
    if len(keys) == 1 and (short := keys.get("column") or keys.get("join")):
        return short
    return keys if len(source.values) > 4 else Row(keys)


def _dump_keys(source: Source) -> dict[str, Any]:
    usual = Source()
    keys = {
        name: dict(value) if name == "values" else value
        for name in (each.name for each in fields(Source))
        if name in (*_SOURCE, "value") and (value := getattr(source, name)) != getattr(usual, name)
    }
    if source.parts:
        parts = tuple(map(_dump_source, source.parts))
        between = {} if source.joiner in (" ", None) else {"with": source.joiner}
        keys = {"add" if source.joiner is None else "join": parts, **between, **keys}
    return keys | ({"from": _dump_rule(source.record)} if source.record else {})


def _dump_rule(rule: Rule) -> Row:
    texts = _alone(list(rule.texts))
    return Row(_dump_keys(rule.source) | {"is_not" if rule.is_not else "is": texts})


def _dump_trailer(trailer: Trailer) -> dict[str, Any]:
    counts = {"count": trailer.count, "records": trailer.records}
    totals = {name: _dump_source(source) for name, source in trailer.totals.items()}
    return {
        "only": _dump_rule(trailer.rule),
        **{key: _dump_source(source) for key, source in counts.items() if source},
        **({"totals": totals} if totals else {}),
    }
