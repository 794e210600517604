"""What ordinances say, as sentences with blanks. Each is one way of filling in a charge."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from enum import Enum
from typing import Any

from office.rates.boxes import read_boxes
from office.rates.setting import Setting
from tariffs.common_facts import CARTS, CITY_LIMITS, DWELLINGS, LEAK_AVERAGE, TAX_EXEMPT, is_mark
from tariffs.engine.definitions import Method
from tariffs.engine.facts import METER_SIZE
from tariffs.engine.rates import (
    FEE_KINDS,
    PER_DAY,
    PER_METER,
    SEWER,
    Charge,
    Kind,
    Reach,
    Timing,
)
from tariffs.engine.volume_validation import includes_water

# In a menu: something that the clerk names in the box that follows.
NEW = "+"
# Among a sentence's boxes: the table of prices.
PRICES = "prices"
GARBAGE = "garbage"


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


def _is_sized(charge: Charge, setting: Setting) -> bool:
    return METER_SIZE in charge.conditions


def find_choice(charge: Charge, setting: Setting) -> str:
    """The fact of the utility's own whose choices set a charge's price, if there is just one."""
    facts = setting.resolution.facts
    names = charge.conditions & facts.keys() - {CITY_LIMITS}
    own = [name for name in names if facts[name].choices and not is_mark(facts[name])]
    return own[0] if len(own) == 1 else ""


_BASE = Sentence(
    "base",
    "$… {a_period}",
    Kind.FIXED,
    "{service} base charge",
    ("service", PRICES, "timing", "only_when"),
)
_SIZED = replace(
    _BASE,
    key="sized",
    text="$… {a_period}, by the size of the meter",
    asks=("service", PRICES, "per", "timing", "only_when"),
    by=METER_SIZE,
    note="Leave a size empty if the ordinance has no price for it. An account with several "
    "meters goes by its largest, unless it is charged for each meter.",
    suits=_is_sized,
)
_MINIMUM = replace(
    _BASE,
    key="minimum",
    text="A minimum of $… that includes the first … {units}",
    name="{service} minimum",
    includes=True,
)
_CARTS = replace(
    _BASE,
    key="carts",
    text="$… {a_period} for each cart",
    asks=("service", PRICES, "per", "per_default", "only_when"),
    starts={"service": GARBAGE, "per": CARTS},
    needs=("per",),
    suits=lambda charge, setting: charge.per == CARTS,
)
_FIXED = [
    _BASE,
    replace(
        _BASE,
        key="in-full",
        text="$… {a_period}, in full for any part of a {period}",
        starts={"timing": Timing.IN_FULL.value},
        suits=lambda charge, setting: charge.timing == Timing.IN_FULL,
    ),
    replace(
        _BASE,
        key="in-advance",
        text="$… {a_period}, billed in advance",
        starts={"timing": Timing.IN_ADVANCE.value},
        suits=lambda charge, setting: charge.timing == Timing.IN_ADVANCE,
    ),
    _SIZED,
    _MINIMUM,
    replace(
        _SIZED,
        key="sized-minimum",
        text="A minimum for each size of meter, that includes the first … {units}",
        name=_MINIMUM.name,
        includes=True,
    ),
    _CARTS,
    replace(
        _CARTS,
        key="units",
        text="$… {a_period} for each dwelling, or other unit",
        starts={"per": DWELLINGS},
        suits=lambda charge, setting: charge.per not in ("", PER_METER, PER_DAY, CARTS),
    ),
    replace(
        _BASE,
        key="choice",
        text="$… {a_period}, by a choice such as the size of tote",
        asks=("service", PRICES, "only_when"),
        starts={"service": GARBAGE},
        by=NEW,
        rows=3,
        note="Give each choice a row, such as small and large. If some accounts take none, add a "
        "row for that at $0.",
        suits=find_choice,
    ),
]

_USAGE = Sentence(
    "usage",
    "$… per {price_unit}",
    Kind.USAGE,
    "{service} use",
    ("service", "unit", PRICES, "whole_volume_by", "beyond", "only_when"),
    settles={"average": ""},
)
_BLOCKS = replace(
    _USAGE,
    key="blocks",
    text="$… per {price_unit} up to … {units}, then $…",
    rows=3,
    suits=lambda charge, setting: any(len(rate.blocks) > 1 for rate in charge.rates),
)
_AVERAGE = replace(
    _USAGE,
    key="average",
    text="Sewer on the average of … to …",
    asks=(
        "service",
        "first_month",
        "last_month",
        "renews",
        "new_accounts",
        "rounded",
        *_USAGE.asks[1:],
    ),
    starts={"service": SEWER},
    settles={"lesser": False},
)
_BY_VOLUME = [
    _USAGE,
    _BLOCKS,
    replace(
        _BLOCKS,
        key="whole-volume",
        text="The whole volume at the price of the block that it reaches",
        starts={"whole_volume_by": Reach.VOLUME_BILLED.value},
        suits=lambda charge, setting: charge.whole_volume_by,
    ),
    replace(
        _USAGE,
        key="most",
        text="Sewer on no more than … {units}",
        asks=("service", "at_most", *_USAGE.asks[1:]),
        starts={"service": SEWER},
        needs=("at_most",),
        suits=lambda charge, setting: charge.volume and charge.volume.at_most is not None,
    ),
    replace(
        _USAGE,
        key="share",
        text="Sewer on …% of the water",
        asks=("service", "percent", *_USAGE.asks[1:]),
        starts={"service": SEWER},
        needs=("percent",),
        suits=lambda charge, setting: charge.volume and charge.volume.percent != 100,
    ),
    _AVERAGE,
    replace(
        _AVERAGE,
        key="lesser",
        text="Sewer on the lesser of the use and the average of … to …",
        settles={"lesser": True},
    ),
    Sentence(
        "leak",
        "After a leak, $… per {price_unit} above … times the usual use",
        Kind.LEAK,
        "Leak rate",
        ("service", "above", "unit", PRICES),
        settles={"limits_per": LEAK_AVERAGE},
        needs=("above",),
        labels={"above": "For water above this many times the usual use"},
        note="It applies to a bill once you accept the leak, by giving the account its usual use "
        "for those dates.",
    ),
    Sentence(
        "threshold",
        "$… more when the use is above … {units}",
        Kind.THRESHOLD,
        "High-use fee",
        ("service", "above", PRICES, "only_when"),
        needs=("above",),
        labels={"above": "When the use is above this many {units}"},
    ),
]

_SURCHARGE = Sentence(
    "surcharge",
    "A surcharge of …% on …",
    Kind.PERCENT,
    "Surcharge",
    (PRICES, "of_services", "only_when"),
    settles={"tax": False},
    labels={"of_services": "On"},
    figure=Figure.PERCENT,
)
_ON_OTHERS = [
    Sentence(
        "least",
        "The bill for … is at least $…",
        Kind.MINIMUM,
        "Minimum bill",
        ("of_services", PRICES, "only_when"),
        labels={"of_services": "The bill for"},
        figure=Figure.LIMIT,
    ),
    Sentence(
        "cap",
        "… is at most $… in all",
        Kind.CAP,
        "{service} cap",
        ("of_services", PRICES, "only_when"),
        labels={"of_services": "The cap is on"},
        figure=Figure.LIMIT,
    ),
    replace(
        _SURCHARGE,
        key="tax",
        text="A tax of …% on …",
        name="Sales tax",
        starts={"only_when": [f"{TAX_EXEMPT}=no"]},
        settles={"tax": True},
    ),
    _SURCHARGE,
    Sentence(
        "multiple",
        "Outside the limits, … times the rates",
        Kind.MULTIPLE,
        "Outside the limits",
        (PRICES, "of_services", "only_when"),
        starts={"only_when": [f"{CITY_LIMITS}=outside"]},
        labels={"of_services": "The rates of"},
        figure=Figure.MULTIPLE,
    ),
    replace(
        _SURCHARGE,
        key="discount",
        text="A discount of …% on …, for seniors or others",
        name="Discount",
        starts={"only_when": [f"{NEW}=yes"], "mark": "senior"},
        figure=Figure.DISCOUNT,
    ),
    Sentence(
        "credit",
        "A credit of $… {a_period}, for seniors or others",
        Kind.FIXED,
        "Credit",
        ("service", PRICES, "only_when"),
        starts={"only_when": [f"{NEW}=yes"], "mark": "senior"},
        figure=Figure.CREDIT,
        suits=lambda charge, setting: any(b.price for r in charge.rates for b in r.blocks),
    ),
]

_FEES = [
    Sentence("fee", "A fee of $… each time", Kind.FEE, "", (PRICES, "events")),
    Sentence("daily-fee", "A fee of $… a day", Kind.DAILY_FEE, "", (PRICES,)),
    Sentence("deposit", "A refundable deposit of $…", Kind.DEPOSIT, "Deposit", (PRICES, "events")),
]

GROUPS = {
    "Fixed charges": _FIXED,
    "Charges for the water used": _BY_VOLUME,
    "Limits, taxes and discounts": _ON_OTHERS,
    "Fees and deposits": _FEES,
}


def list_sentences(setting: Setting) -> dict[str, Sentence]:
    """Those that a schedule can have, by key."""
    every = (sentence for group in GROUPS.values() for sentence in group)
    return {s.key: s for s in every if (s.kind in FEE_KINDS) == setting.is_fees}


def find_sentence(charge: Charge, setting: Setting) -> Sentence | None:
    """The one that says a stored charge. Of several, the last listed is the most exact."""
    sentences = reversed(list_sentences(setting).values())
    return next(
        (s for s in sentences if s.holds(charge, setting) and s.suits(charge, setting)), None
    )
