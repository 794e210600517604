"""A sentence with blanks: one way of filling in a charge."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from enum import Enum
from typing import Any

from office.rates.boxes import read_boxes
from office.rates.setting import Setting
from tariffs.common_facts import CITY_LIMITS, is_mark
from tariffs.engine.definitions import Method
from tariffs.engine.rates import (
    Charge,
    Kind,
)
from tariffs.engine.volume_validation import includes_water

# In a menu: something that the clerk names in the box that follows.
NEW = "+"
# Among a sentence's boxes: the table of prices.
PRICES = "prices"


class Figure(Enum):
    """What a sentence's price is. The value is its column's heading."""

    SUM = "Price"
    LIMIT = "Amount"
    CREDIT = "Credit"
    PERCENT = "Percent"
    DISCOUNT = "Percent off"
    MULTIPLE = "Multiple"

    @property
    def is_percent(self) -> bool:
        return self in (Figure.PERCENT, Figure.DISCOUNT)

    @property
    def is_taken_off(self) -> bool:
        return self in (Figure.CREDIT, Figure.DISCOUNT)


@dataclass(frozen=True)
class Sentence:
    """Braces are filled from `Setting.words`. The kind's other boxes are under "More"."""

    key: str
    text: str
    kind: Kind
    # The charge's name, unless the clerk gives one.
    name: str
    # The boxes on show, in order.
    asks: tuple[str, ...]
    # What some boxes hold at first, and the values of those that it has no need to ask.
    starts: Mapping[str, Any] = field(default_factory=dict)
    settles: Mapping[str, Any] = field(default_factory=dict)
    needs: tuple[str, ...] = ()
    labels: Mapping[str, str] = field(default_factory=dict)
    note: str = ""
    figure: Figure = Figure.SUM
    # The table that it starts with.
    by: str = ""
    rows: int = 1
    includes: bool = False
    # Whether it is the way to say a stored charge that it could hold.
    suits: Callable[[Charge, Setting], object] = lambda charge, setting: True

    @property
    def has_average(self) -> bool:
        return "first_month" in self.asks

    def holds(self, charge: Charge, setting: Setting) -> bool:
        """Whether its form has room for all of a stored charge."""
        blocks = [block for rate in charge.rates for block in rate.blocks]
        amounts = [charge.above, *(a for block in blocks for a in (block.price, block.up_to))]
        if charge.kind != self.kind or not all(isinstance(a, Decimal | None) for a in amounts):
            return False
        given, sign = read_boxes(charge, setting), -1 if self.figure.is_taken_off else 1
        return (
            all(isinstance(b.price, Decimal) and b.price * sign >= 0 for b in blocks)
            and self.includes == includes_water(charge)
            and all(given[name] == value for name, value in self.settles.items())
            and (self.kind != Kind.LEAK or charge.above is not None)
            and (not self.has_average or _is_average(given["average"], setting))
        )


def _is_average(fact: str, setting: Setting) -> bool:
    """Whether a fact is an average such as a sentence defines."""
    own = setting.own
    rule = own.facts[fact].rule if fact in own.facts else None
    return bool(rule and rule.method == Method.AVERAGE and rule.unit in ("", own.unit))


def find_choice(charge: Charge, setting: Setting) -> str:
    """The fact of the utility's own whose choices set a charge's price, if there is just one."""
    facts = setting.resolution.facts
    names = charge.conditions & facts.keys() - {CITY_LIMITS}
    own = [name for name in names if facts[name].choices and not is_mark(facts[name])]
    return own[0] if len(own) == 1 else ""
