"""Writes YAML for people to read, with every digit of each number."""

from decimal import Decimal
from enum import StrEnum
from typing import Any

import yaml


class Row(dict[str, Any]):
    """A map that is written on one line."""


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        super().increase_indent(flow, False)


def _number(dumper: _Dumper, number: Decimal) -> yaml.Node:
    text = f"{number:f}"
    return dumper.represent_scalar(f"tag:yaml.org,2002:{'float' if '.' in text else 'int'}", text)


def _text(dumper: _Dumper, value: object) -> yaml.Node:
    return dumper.represent_str(str(value))


_Dumper.add_representer(Decimal, _number)
_Dumper.add_multi_representer(StrEnum, _text)
_Dumper.add_representer(Row, lambda d, row: d.represent_mapping("tag:yaml.org,2002:map", row, True))
_Dumper.add_representer(
    tuple, lambda d, items: d.represent_sequence("tag:yaml.org,2002:seq", items, True)
)


def dump_as_text(kind: type) -> None:
    _Dumper.add_representer(kind, _text)


def dump(document: dict[str, Any]) -> str:
    """A tuple is written on one line too."""
    return yaml.dump(document, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=10**6)
