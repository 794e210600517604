"""YAML as text that remembers its lines.

YAML's own types would turn 0.10 into a float, `no` into False and zone 010 into 8, and would let a
repeated key replace the first in silence. So the document is built from the parser's events.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, TypeVar

import yaml

_MOST_DEPTH = 20
_MOST_VALUES = 200_000
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)

T = TypeVar("T")


@dataclass
class Node:
    value: "str | list[Node] | dict[str, Node]"
    line: int
    # The kind of error that the document's reader expects.
    raises: type[Exception]
    key: str = "the file"
    size: int = 1

    @property
    def is_map(self) -> bool:
        return isinstance(self.value, dict)

    def error(self, reason: str) -> Exception:
        return self.raises(f"line {self.line}: {reason}")

    def beside(self, text: str, key: str) -> "Node":
        """A node for other text on its line, such as its name, so that it can be parsed."""
        return Node(text, self.line, self.raises, key)

    def text(self, most: int = 100) -> str:
        if not isinstance(self.value, str):
            raise self.error(f"{self.key} must be a single value.")
        if not self.value.strip():
            raise self.error(f"{self.key} is empty.")
        if len(self.value) > most or "\0" in self.value:
            raise self.error(f"{self.key} must be plain text of at most {most:,} characters.")
        return self.value.strip()

    def parsed(self, parse: Callable[[str], T], most: int = 100) -> T:
        text = self.text(most)
        try:
            return parse(text)
        except ValueError as error:
            raise self.error(f"{self.key}: {text[:100]!r} {error}.") from None

    def items(self) -> "list[Node]":
        """A list. A lone value counts as a list of one."""
        if isinstance(self.value, dict):
            raise self.error(f"{self.key} must be a list, with a dash before each item.")
        return self.value if isinstance(self.value, list) else [self]

    def entries(self) -> "dict[str, Node]":
        if not isinstance(self.value, dict):
            raise self.error(f"{self.key} must hold lines of the form “name: value”.")
        return self.value

    def fields(
        self, required: Collection[str], optional: Collection[str] = ()
    ) -> "dict[str, Node]":
        """The entries, with none missing and none unknown. An empty one counts as not given."""
        known = [*required, *optional]
        for key, node in self.entries().items():
            if key not in known:
                hint = f"Expected one of: {', '.join(known)}."
                if key.isdigit():
                    hint = "Between { and }, write numbers without commas."
                elif close := get_close_matches(key, known, 1):
                    hint = f"Did you mean {close[0]!r}?"
                raise node.error(f"{key!r} means nothing here. {hint}")
        given = {key: node for key, node in self.entries().items() if node.value != ""}
        for key in required:
            if key not in given:
                raise self.error(f"{key!r} is missing.")
        return given


# How to read each key of a map.
Readers = Mapping[str, Callable[[Node], Any]]


def by(parse: Callable[[str], T], most: int = 100) -> Callable[[Node], T]:
    return lambda node: node.parsed(parse, most)


def read_each(given: Mapping[str, Node], readers: Readers) -> dict[str, Any]:
    return {key: reader(given[key]) for key, reader in readers.items() if key in given}


def read_fields(node: Node, readers: Readers, *required: str) -> dict[str, Any]:
    return read_each(node.fields(required, [k for k in readers if k not in required]), readers)


def parse(text: str, raises: type[Exception]) -> Node:
    builder = _Builder(raises)
    try:
        for event in yaml.parse(text, _LOADER):
            builder.take(event)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = mark.line + 1 if mark else 1
        raise raises(f"line {line}: this is not valid YAML ({error.problem}).") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, text.find(chr(error.character))) + 1
        raise raises(f"line {line}: there is an unprintable character.") from None
    documents = [node for node in builder.documents if node.value != ""]
    if not documents:
        raise raises("the file is empty.")
    if len(documents) > 1:
        raise documents[1].error("a second document starts here. A file holds one.")
    return documents[0]


class _Builder:
    def __init__(self, raises: type[Exception]) -> None:
        self._raises = raises
        self.documents: list[Node] = []
        self._open: list[tuple[Node, str | None, Node | None]] = []
        self._anchors: dict[str, Node] = {}
        self._key: Node | None = None
        self._values = 0

    def take(self, event: Any) -> None:
        line = event.start_mark.line + 1
        if isinstance(event, yaml.ScalarEvent):
            self._count(Node(event.value, line, self._raises), event.anchor)
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._raises(f"line {line}: *{event.anchor} is not defined above.")
            target = self._anchors[event.anchor]
            self._count(Node(target.value, line, self._raises, size=target.size), None)
        elif isinstance(event, yaml.CollectionStartEvent):
            if len(self._open) == _MOST_DEPTH:
                raise self._raises(f"line {line}: nested more than {_MOST_DEPTH} deep.")
            node = Node({} if isinstance(event, yaml.MappingStartEvent) else [], line, self._raises)
            self._open.append((node, event.anchor, self._key))
            self._key = None
        elif isinstance(event, yaml.CollectionEndEvent):
            node, anchor, self._key = self._open.pop()
            self._values += 1
            self._attach(node, anchor)

    def _count(self, node: Node, anchor: str | None) -> None:
        self._values += node.size
        if self._values > _MOST_VALUES:
            raise node.error(f"the file holds over {_MOST_VALUES:,} values, counting each alias.")
        self._attach(node, anchor)

    def _attach(self, node: Node, anchor: str | None) -> None:
        if anchor:
            self._anchors[anchor] = node
        if not self._open:
            self.documents.append(node)
            return
        parent, _, parent_key = self._open[-1]
        parent.size += node.size
        if isinstance(parent.value, list):
            node.key = f"an item of {parent_key.value}" if parent_key else "an item"
            parent.value.append(node)
        elif self._key is None:
            node.key = "a name"
            if node.text(200) in parent.entries():
                raise node.error(f"{node.value!r} is given twice.")
            self._key = node
        else:
            node.key = self._key.text(200)
            parent.entries()[node.key] = node
            self._key = None
