"""What ordinances say. A new provision is a new entry here."""

from dataclasses import replace

from office.rates.sentences.sentence import NEW, PRICES, Figure, Sentence, find_choice
from office.rates.setting import Setting
from tariffs.common_facts import CARTS, CITY_LIMITS, DWELLINGS, LEAK_AVERAGE, TAX_EXEMPT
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

GARBAGE = "garbage"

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
    suits=lambda charge, setting: METER_SIZE in charge.conditions,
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
    ("service", "unit", PRICES, "whole_volume_by", "only_when"),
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
        note="It applies only to a bill on which you press “Use the leak rate.”",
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
        starts={"only_when": [f"{NEW}=yes"], "mark": "senior discount"},
        figure=Figure.DISCOUNT,
    ),
    Sentence(
        "credit",
        "A credit of $… {a_period}, for seniors or others",
        Kind.FIXED,
        "Credit",
        ("service", PRICES, "only_when"),
        starts={"only_when": [f"{NEW}=yes"], "mark": "senior discount"},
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
