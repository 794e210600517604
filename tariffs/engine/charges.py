"""Turns a charge of any kind into its lines for a segment."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from basics.figures import dollars, number_text, rounded
from basics.phrases import Phrase, phrase_name
from tariffs.engine import wordings
from tariffs.engine.fixed_charges import price_fixed
from tariffs.engine.items import Item, add_detail, describe_extent, find_price, line_of
from tariffs.engine.lines import PERCENT, Line
from tariffs.engine.rates import NO_LINE, ON_VOLUME, Charge, Kind
from tariffs.engine.scope import Scope
from tariffs.engine.usage_charges import price_leak, price_usage


def price_charge(charge: Charge, scope: Scope, earlier: Sequence[Line] = ()) -> list[Line]:
    if charge.kind in NO_LINE or not scope.applies(charge):
        return []
    segment = scope.segment
    lines = [
        line_of(item, charge, segment)
        for item in _KINDS[charge.kind](charge, scope, earlier)
        # Free water stays, so that the lines add up to the usage.
        if charge.kind in ON_VOLUME or (item.price and item.share != 0)
    ]
    if segment.services is None or charge.service in segment.services:
        return lines
    # A tax on several services falls in one that the account takes.
    service = min(charge.of_services & segment.services)
    return [replace(line, service=service) for line in lines]


def threshold(charge: Charge, scope: Scope) -> Fraction:
    return _above(charge, scope) * scope.count(charge.limits_per, charge)


def _threshold(charge: Charge, scope: Scope, earlier: Sequence[Line]) -> Iterator[Item]:
    share = scope.segment.block_share
    limit = threshold(charge, scope)
    if scope.usage(charge) > limit * share:
        description, price = find_price(charge, scope)
        description = add_detail(description, describe_extent(limit, None, scope.resolution.unit))
        yield Item(description, Fraction(1), "", price, share)


def _excess(charge: Charge, scope: Scope, earlier: Sequence[Line]) -> Iterator[Item]:
    if scope.is_due(charge.per) and (measured := scope.number(charge.per, charge)):
        if measured > (allowed := _above(charge, scope)):
            description, price = find_price(charge, scope)
            less = wordings.LESS(whole=number_text(measured), part=number_text(allowed))
            yield Item(add_detail(description, less), measured - allowed, "", price)


def _percent(charge: Charge, scope: Scope, earlier: Sequence[Line]) -> Iterator[Item]:
    description, price = find_price(charge, scope)
    if base := _base(charge, earlier):
        yield Item(description, Fraction(base), PERCENT, price)


def _bound(charge: Charge, scope: Scope, earlier: Sequence[Line]) -> Iterator[Item]:
    """A minimum or a cap: its line takes the charges that it is on up or down to it."""
    is_cap = charge.kind == Kind.CAP
    (description, price), share = find_price(charge, scope), scope.share(charge, of_water=is_cap)
    bound, base = rounded(Fraction(price) * share), _base(charge, earlier)
    if share > 0 and price and (base > bound if is_cap else base < bound):
        prorated = "" if share == 1 else f" × {scope.segment.share_text(share)}"
        less = wordings.LESS(whole=f"{dollars(price)}{prorated}", part=dollars(base))
        yield Item(add_detail(description, less), Fraction(1), "", bound - base)


_KINDS: dict[Kind, Callable[[Charge, Scope, Sequence[Line]], Iterator[Item]]] = {
    Kind.FIXED: price_fixed,
    Kind.USAGE: price_usage,
    Kind.LEAK: price_leak,
    Kind.THRESHOLD: _threshold,
    Kind.EXCESS: _excess,
    Kind.PERCENT: _percent,
    Kind.MINIMUM: _bound,
    Kind.CAP: _bound,
}


def _base(charge: Charge, earlier: Sequence[Line]) -> Decimal:
    counted = (ln for ln in earlier if charge.counts(ln.charge, ln.block, ln.service, ln.tax))
    return sum((line.amount for line in counted), Decimal())


def _above(charge: Charge, scope: Scope) -> Fraction:
    return scope.figure(charge.above or Decimal(), charge, _title_above(charge.name))


@lru_cache(maxsize=1024)
def _title_above(charge: str) -> Phrase:
    return wordings.STARTS_ABOVE(charge=phrase_name(charge))
