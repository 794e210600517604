"""The counter's form. Until it is posted, a receipt is only what its boxes hold."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any

from django import forms

from accounts.models import Account
from basics.fields import TypedNumber
from basics.figures import dollars
from basics.forms import OnceForm
from billing.ledger.entries import MOST
from billing.models import Payment
from billing.models.counter import ReceiptLine, SaleItem
from billing.payments.counter.tendering import Offer, parse_reference, price_sale
from office.counter.standing import Standing, find_standing
from office.fields import Dollars
from tabular import values

MOST_LINES, MOST_OF_A_KIND = 50, 6
# For each method, what its two boxes are called.
PAPERS = {
    Payment.Method.CHECK.value: ("Check number", "Check amount"),
    Payment.Method.CARD.value: ("Card approval code", "Card amount"),
}
_KEY = re.compile(r"(account|item)-([0-9]{1,9})")


@dataclass
class Row:
    """An account or an item that is being paid."""

    account: Account | None = None
    item: SaleItem | None = None
    # The number of the bill that it was just found by.
    bill: int | None = None

    @property
    def key(self) -> str:
        return (
            f"account-{self.account.pk}" if self.account else f"item-{self.item and self.item.pk}"
        )

    @cached_property
    def standing(self) -> Standing | None:
        return find_standing(self.account) if self.account else None

    @property
    def price(self) -> str:
        return f"{self.item.price:f}" if self.item and self.item.price is not None else ""

    @property
    def offered(self) -> str:
        if self.standing:
            return f"{self.standing.offered:.2f}" if self.standing.offered else ""
        return "1" if self.price else ""


def load_rows(keys: Sequence[str]) -> list[Row]:
    """In the order given, once each, and without any that names no record."""
    named = [(m[1], int(m[2])) for key in keys if (m := _KEY.fullmatch(key))]
    named = list(dict.fromkeys(named))[:MOST_LINES]
    found: dict[str, Mapping[int, Any]] = {
        kind: records.in_bulk([pk for own, pk in named if own == kind])
        for kind, records in (
            ("account", Account.objects.select_related("customer", "premises")),
            ("item", SaleItem.objects.all()),
        )
    }
    return [Row(**{kind: found[kind][pk]}) for kind, pk in named if pk in found[kind]]


def _parse_quantity(text: str) -> Decimal:
    if not 0 < (quantity := values.number(text)) < MOST:
        raise ValueError(f"must be more than zero, and under {MOST:,}")
    return quantity


class CounterForm(OnceForm):
    find = forms.CharField(
        label="Account or bill number, name or address", max_length=200, required=False
    )
    payer = forms.CharField(label="Sold to", max_length=150, required=False)
    cash = Dollars(label="Cash given", required=False)

    def __init__(
        self, rows: Sequence[Row], typed: Mapping[str, str], is_posting: bool = False
    ) -> None:
        """Unless it is being posted, it shows what was typed and finds no fault with it."""
        super().__init__(typed if is_posting else None, initial=None if is_posting else dict(typed))
        self.rows, self._papers = rows, list[tuple[str, str, str]]()
        self.use_required_attribute = False
        for row in rows:
            missing = {"required": "Type how much, or remove this line."}
            if row.price:
                box = TypedNumber(_parse_quantity, label="Quantity", error_messages=missing)
            else:
                box = Dollars(label="Amount to pay", error_messages=missing)
            box.widget.attrs |= {"data-pays": row.price or "1", "aria-describedby": row.key}
            self.fields[row.key] = box
            if row.standing and (owed := row.standing.deposit_owed):
                label = f"Pay the deposit first. {dollars(owed)} of it is owed."
                self.fields[f"{row.key}-deposit"] = forms.BooleanField(label=label, required=False)
        for method, labels in PAPERS.items():
            for n in range(1, count_boxes(typed, method) + 1):
                name, mark = f"{method}-{n}", f" {n}" if n > 1 else ""
                self.fields[name] = forms.CharField(label=labels[0] + mark, required=False)
                self.fields[f"{name}-amount"] = Dollars(label=labels[1] + mark, required=False)
                self._papers.append((method, name, f"{name}-amount"))
        for field in self.fields.values():
            field.widget.attrs["autocomplete"] = "off"

    def list_lines(self) -> list[tuple[Row, forms.BoundField, forms.BoundField | None]]:
        """Each with its amount's box, and any box for its deposit."""
        boxes = {box.name: box for box in self}
        return [(row, boxes[row.key], boxes.get(f"{row.key}-deposit")) for row in self.rows]

    def list_paying_deposits(self) -> list[Account]:
        data = self.cleaned_data
        return [row.account for row in self.rows if row.account and data.get(f"{row.key}-deposit")]

    def list_papers(self) -> list[tuple[forms.BoundField, forms.BoundField]]:
        return [(self[reference], self[amount]) for _, reference, amount in self._papers]

    @property
    def total(self) -> Decimal:
        """Of the lines that can be read."""
        total = Decimal("0.00")
        for row in self.rows:
            try:
                total += _make_line(row, self.fields[row.key].clean(self[row.key].value())).amount
            except forms.ValidationError:
                continue
        return total

    def clean(self) -> None:
        data = self.cleaned_data
        for method, reference, amount in self._papers:
            if data.get(reference):
                try:
                    parse_reference(method, data[reference])
                except ValueError as error:
                    self.add_error(reference, str(error))
            elif data.get(amount):
                self.add_error(reference, f"Type the {PAPERS[method][0].lower()}.")
        for row in self.rows:
            if row.item and self.data.get(f"{row.key}-price", "") != row.price:
                self.add_error(row.key, "Its price has just changed. Check the total.")
            # Another cashier, or another tab, may have taken the same money meanwhile.
            shown = self.data.get(f"{row.key}-balance")
            if row.standing and shown and shown != str(row.standing.balance):
                now = dollars(row.standing.balance)
                self.add_error(row.key, f"Its balance has just changed to {now}. Check the amount.")

    def make_lines(self) -> list[ReceiptLine]:
        return [_make_line(row, self.cleaned_data[row.key]) for row in self.rows]

    def make_offers(self) -> list[Offer]:
        data = self.cleaned_data
        offers = [
            Offer(m, data[amount], data[name]) for m, name, amount in self._papers if data[name]
        ]
        return offers + ([Offer(Payment.Method.CASH, data["cash"])] if data["cash"] else [])


def count_boxes(typed: Mapping[str, str], method: str) -> int:
    return max((n for n in range(1, MOST_OF_A_KIND + 1) if f"{method}-{n}" in typed), default=1)


def _make_line(row: Row, figure: Decimal) -> ReceiptLine:
    return (
        price_sale(row.item, figure)
        if row.item
        else ReceiptLine(account=row.account, amount=figure)
    )
