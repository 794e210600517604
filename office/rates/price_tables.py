"""A charge's prices as a table of boxes: a row for each size, choice or block."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from django import forms
from django.http import QueryDict

from basics.fields import Typed
from basics.figures import number_text
from office.rates.setting import Setting
from tabular import values
from tariffs.engine.facts import METER_SIZE, comparable
from tariffs.engine.formula import Amount, amount_text
from tariffs.engine.rates import Block, Charge, Rate, rates_of
from tariffs.forms import parse_fact

SIZES = [f'{size}"' for size in ("5/8", "3/4", "1", "1-1/2", "2", "3", "4", "6", "8", "10", "12")]
Cells = dict[str, str]


class Column(NamedTuple):
    """A fact that prices may differ by. With no options, its values are typed."""

    label: str
    options: Mapping[str, str]


@dataclass(frozen=True)
class Layout:
    """The boxes that a table's rows have, and how what is typed in them is read."""

    columns: Mapping[str, Column]
    parse_price: Callable[[str], Amount]
    parse_limit: Callable[[str], Amount]
    has_limits: bool
    has_includes: bool
    needs_includes: bool = False
    # Its rows start with the common meter sizes, of which an ordinance may price only some.
    lists_sizes: bool = False


def list_columns(setting: Setting) -> dict[str, Column]:
    return {name: Column(label, setting.options(name)) for name, label in setting.columns.items()}


def list_cells(charge: Charge) -> list[Cells]:
    return [
        {
            **{f"by_{name}": value for name, value in rate.when.items()},
            "up_to": "" if block.up_to is None else amount_text(block.up_to),
            "price": amount_text(block.price),
            "includes": "" if block.includes is None else amount_text(block.includes),
        }
        for rate in charge.rates
        for block in rate.blocks
    ]


class RowForm(forms.Form):
    def __init__(self, data: Any, prefix: str, layout: Layout, by: list[str], **kwargs: Any):
        super().__init__(data, prefix=prefix, **kwargs)
        self.now = ""
        self._layout, self._by = layout, by
        for name in by:
            self.fields[f"by_{name}"] = Typed(partial(_parse_value, name), required=False)
        self.fields["price"] = Typed(layout.parse_price, required=False)
        # A box that its kind of charge hides is not read.
        for name, parse, is_read in (
            ("up_to", layout.parse_limit, layout.has_limits),
            ("includes", values.amount, layout.has_includes),
        ):
            self.fields[name] = Typed(parse if is_read else lambda _: None, required=False)

    @property
    def cells(self) -> list[tuple[str, str, Any, list[tuple[str, str, bool]]]]:
        """Each column's name and label, its field, and its options with whether each is chosen."""
        cells = []
        for name in self._by:
            field, (label, options) = self[f"by_{name}"], self._layout.columns[name]
            value = comparable(name, field.value() or "")
            listed = [(v, text, comparable(name, v) == value) for v, text in options.items()]
            if listed and value and not any(chosen for _, _, chosen in listed):
                listed.append((field.value(), field.value(), True))
            cells.append((name, label, field, listed))
        return cells

    @property
    def is_blank(self) -> bool:
        given = {name for name, value in self.cleaned_data.items() if value is not None}
        return given <= ({f"by_{METER_SIZE}"} if self._layout.lists_sizes else set())

    @property
    def when(self) -> dict[str, str]:
        return {name: value for name in self._by if (value := self.cleaned_data[f"by_{name}"])}

    @property
    def block(self) -> Block:
        data = self.cleaned_data
        return Block(data["price"], data["up_to"], data["includes"])

    def clean(self) -> None:
        if self.errors or self.is_blank:
            return
        if self.cleaned_data["price"] is None:
            self.add_error("price", "Give a price, or 0 for no charge.")
        if self._layout.needs_includes and self.cleaned_data["includes"] is None:
            self.add_error("includes", "Give the water that this price pays for, or 0.")


class PriceTable:
    """`by` and `cells` are what it shows until it is posted."""

    def __init__(
        self,
        data: QueryDict | None,
        prefix: str,
        layout: Layout,
        by: Iterable[str],
        cells: Iterable[Cells],
    ) -> None:
        self.prefix, self.layout = prefix, layout
        chosen = set(data.getlist(f"{prefix}-by") if data else by)
        self.by = [name for name in layout.columns if name in chosen]
        new_row = partial(RowForm, layout=layout, by=self.by)
        if data:
            self.rows = [new_row(data, key) for key in data.getlist(f"{prefix}-row")]
        else:
            self.rows = [
                new_row(None, f"{prefix}-r{number}", initial=row)
                for number, row in enumerate(cells)
            ]
        self.rows = self.rows or [new_row(data, f"{prefix}-r0")]

    @property
    def columns(self) -> list[tuple[str, str, list[tuple[str, str, bool]]]]:
        """Those on offer, each with its label and options, as an empty cell shows them."""
        return [
            (name, label, [(*option, False) for option in options.items()])
            for name, (label, options) in self.layout.columns.items()
        ]

    @property
    def rates(self) -> tuple[Rate, ...]:
        return rates_of((row.when, row.block) for row in self.rows if not row.is_blank)

    def check(self) -> bool:
        """Marks each slip beside its box, and says whether there is none."""
        if all(row.is_valid() for row in self.rows):
            groups: dict[Rate, list[RowForm]] = {}
            for row in (row for row in self.rows if not row.is_blank):
                groups.setdefault(Rate(row.when, ()), []).append(row)
            for rows in groups.values():
                if self.layout.has_limits:
                    _check_limits(rows)
                    continue
                for row in rows[1:]:
                    row.add_error("price", "A row above already has a price for these accounts.")
        return not any(row.errors for row in self.rows)


def _check_limits(rows: list[RowForm]) -> None:
    """For the blocks of one rate."""
    limits, reached = [row.block.up_to for row in rows], Decimal()
    for row, limit in zip(rows, limits, strict=True):
        if isinstance(limit, Decimal):
            if limit <= reached:
                lower = number_text(reached)
                row.add_error("up_to", f"The limits must rise: give one above {lower}.")
            reached = max(reached, limit)
    unlimited = [row for row, limit in zip(rows, limits, strict=True) if limit is None]
    for row in unlimited[:-1]:
        row.add_error("up_to", "Give its limit. Only the last block has none.")
    if not unlimited and not rows[-1].errors:
        advice = "Leave it empty, or add a row for the rest."
        rows[-1].add_error("up_to", f"Nothing is priced above this. {advice}")


def _parse_value(name: str, text: str) -> str:
    if name == METER_SIZE and "+" in text:
        raise ValueError("is more than one size. Give each a row")
    return parse_fact(name, text)
