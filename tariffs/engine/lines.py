"""What the engine answers with."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from basics.figures import counted, dates_text, dollars, number_text
from basics.phrases import (
    phrase_count,
    phrase_quantity,
)

PERCENT = "%"


class Explained:
    """The wording of a line, the same whether it was just priced or is stored on a bill."""

    start: date | None
    end: date | None
    resolution: str
    note: str
    description: str
    quantity: Decimal
    unit: str
    price: Decimal
    share: str
    share_unit: str
    amount: Decimal

    @property
    def days(self) -> int:
        return (self.end - self.start).days if self.start and self.end else 0

    @property
    def heading(self) -> str:
        if not (self.start and self.end):
            return self.resolution
        days = counted(self.days, "day")
        return f"{dates_text(self.start, self.end)} ({days}) · {self.resolution}"

    @property
    def quantity_text(self) -> str:
        if self.unit == PERCENT:
            return dollars(self.quantity)
        return phrase_quantity(number_text(self.quantity), self.unit)

    @property
    def price_text(self) -> str:
        return f"{number_text(self.price)}%" if self.unit == PERCENT else dollars(self.price)

    @property
    def share_text(self) -> str:
        if self.share.isdigit():
            return phrase_count(int(self.share), self.share_unit)
        return phrase_quantity(self.share, self.share_unit) if self.share else ""


@dataclass(frozen=True)
class Line(Explained):
    """`quantity` × `price` × `share`, rounded half up, is `amount`."""

    start: date | None
    end: date | None
    resolution: str
    # How the segment's share of the usage and of the block limits came about.
    note: str
    charge: str
    description: str
    quantity: Decimal
    unit: str
    price: Decimal
    share: str
    share_unit: str
    amount: Decimal
    tax: bool
    service: str
    # Of the stored rates that priced it.
    charge_id: int | None
    resolution_id: int | None
    # Counted from 1 on a usage charge.
    block: int = 0
    # What the block holds when full, in `unit`. None if it has no top.
    room: Decimal | None = None
