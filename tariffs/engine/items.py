"""What a charge comes to in a segment: a quantity at a price, with the words for its line."""

from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from basics.figures import number_text, printable, rounded
from basics.phrases import Phrase, join_phrases, phrase_name
from tariffs.engine import wordings
from tariffs.engine.facts import METER_SIZE, SEASON, comparable
from tariffs.engine.lines import PERCENT, Line
from tariffs.engine.rates import FEE_KINDS, Charge, Rate
from tariffs.engine.scope import Scope
from tariffs.engine.segments import Segment


class Item(NamedTuple):
    description: str
    quantity: Fraction
    unit: str
    price: Decimal
    share: Fraction | None = None
    block: int = 0
    room: Fraction | None = None


def line_of(item: Item, charge: Charge, segment: Segment) -> Line:
    rate = Fraction(item.price)
    if item.share is not None:
        rate *= item.share
    if item.unit == PERCENT:
        rate /= 100
    return Line(
        start=segment.start,
        end=segment.end,
        resolution=segment.resolution.name,
        note="",
        charge=charge.name,
        description=item.description,
        quantity=printable(item.quantity, rate),
        unit=item.unit,
        price=item.price,
        share="" if item.share is None else segment.share_text(item.share),
        share_unit="" if item.share is None else segment.resolution.period_name,
        amount=rounded(item.quantity * rate),
        tax=charge.tax,
        service=charge.service,
        charge_id=charge.id,
        resolution_id=segment.resolution.id,
        block=item.block,
        room=None if item.room is None else printable(item.room, rate),
    )


def find_price(charge: Charge, scope: Scope) -> tuple[str, Decimal]:
    """The description and the price of a charge that has no blocks."""
    rate = scope.rate(charge)
    price = scope.price(rate.blocks[0].price, charge)
    return describe(charge, rate, scope) if price else "", price


def describe(charge: Charge, rate: Rate, scope: Scope) -> Phrase:
    """Words such as "inside" would repeat on every line, so they go to the segment's note."""
    parts = [phrase_name(charge.name)]
    for name, value in sorted(rate.when.items(), key=lambda pair: (pair[0] != METER_SIZE, pair)):
        label, answer = scope.label(name), comparable(name, value)
        if name == METER_SIZE:
            parts.append(_describe_size(answer))
        elif name == SEASON:
            continue
        elif value.isdigit():
            parts.append(join_phrases(" ", [label, value]))
        elif charge.kind not in FEE_KINDS:
            scope.note(label, phrase_name(value.replace("_", " ")))
        elif answer in ("yes", "no"):
            parts.append(label if answer == "yes" else wordings.NOT(fact=label))
        else:
            parts.append(join_phrases(": ", [label, phrase_name(value)]))
    if includes := rate.blocks[0].includes:
        parts.append(wordings.INCLUDES(volume=number_text(includes), unit=scope.resolution.unit))
    return join_phrases(", ", parts)


@lru_cache(maxsize=256)
def _describe_size(size: str) -> Phrase:
    return wordings.METER(size=size) if size.endswith('"') else phrase_name(size.replace("_", " "))


@lru_cache(maxsize=1024)
def describe_extent(floor: Fraction, limit: Fraction | None, unit: str) -> str:
    if limit is None:
        return wordings.LAST_BLOCK(floor=number_text(floor), unit=unit) if floor else ""
    if floor:
        return wordings.MIDDLE_BLOCK(floor=number_text(floor), limit=number_text(limit), unit=unit)
    return wordings.FIRST_BLOCK(limit=number_text(limit), unit=unit)


def add_detail(description: str, detail: str) -> Phrase:
    return join_phrases(", ", [description, detail])
