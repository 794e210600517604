"""How a study's charge takes the place of an old one: what it keeps, and what is lost."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

from planning.methods.present_rates import pick_by_size, read_size
from planning.methods.sheets import same
from tariffs.engine.facts import METER_SIZE
from tariffs.engine.formula import Formula
from tariffs.engine.rates import PER_METER, Charge, Kind, Rate, Resolution, Schedule


def find_predecessor(schedule: Schedule, new: Charge, replaces: Collection[str]) -> Charge | None:
    """The charge of its name, or else of those that are replaced, the one most like it."""
    replaced = sorted(_find_replaced(schedule, replaces), key=lambda old: old.kind != new.kind)
    return schedule.charge(new.name) or next(iter(replaced), None)


def _find_replaced(schedule: Schedule, replaces: Collection[str]) -> list[Charge]:
    names = set(map(same, replaces))
    return [c for c in schedule.charges if same(c.name) in names and c.kind != Kind.VALUE]


def inherit(new: Charge, old: Charge | None) -> Charge:
    """A study sets prices. Who pays, when, and on which water stay as they were."""
    if old is None:
        return new
    only_when = old.only_when or new.only_when
    new = replace(new, only_when=only_when, tax=old.tax, service=old.service)
    if old.kind != new.kind:
        return new
    per = old.per if new.per == PER_METER and not old.per else new.per
    reach = new.whole_volume_by and (old.whole_volume_by or new.whole_volume_by)
    kept = {"timing": old.timing, "volume": old.volume, "beyond": old.beyond}
    return replace(new, per=per, whole_volume_by=reach, **kept)  # type: ignore[arg-type]


def hand_over(
    schedule: Schedule, charges: Sequence[Charge], replaces: Collection[str]
) -> tuple[Schedule, dict[str, str]]:
    """The schedule with the replaced charges gone, and the new name of each that has an heir.

    The new charges stand where those did, and whatever was on the old is on the new.
    """
    names = {same(charge.name) for charge in charges}
    leaving = [c for c in _find_replaced(schedule, replaces) if same(c.name) not in names]
    if not leaving:
        return schedule, {}
    gone, renamed, heirs = {c.name for c in leaving}, dict[str, str](), []
    for new in charges:
        if old := schedule.charge(new.name):
            heirs.append(old)
        elif old := next(
            (c for c in leaving if c.kind == new.kind and c.name not in renamed), None
        ):
            renamed[old.name] = new.name
            heirs.append(replace(old, name=new.name))
        else:
            heirs.append(inherit(new, leaving[0]))

    every = {heir.name for heir in heirs}
    # One old charge may have done the work of two, as a formula can.
    added = every.difference(renamed.values(), (charge.name for charge in schedule.charges))

    def redirect(charge: Charge) -> Charge:
        own = ({renamed[name], *added} if name in renamed else every for name in charge.of & gone)
        of = (charge.of - gone).union(*own)
        beyond = renamed.get(charge.beyond, "") if charge.beyond in gone else charge.beyond
        return replace(charge, of=of, beyond=beyond)

    moved = gone | every
    first = min(at for at, charge in enumerate(schedule.charges) if charge.name in moved)
    rest = [charge for charge in schedule.charges if charge.name not in moved]
    arranged = (*rest[:first], *heirs, *rest[first:])
    return replace(schedule, charges=tuple(map(redirect, arranged))), renamed


def include(fixed: Charge, by_size: Mapping[str, Decimal]) -> Charge:
    """Gives each size its own included water, even where the price is one for all sizes."""
    rates = []
    for rate in fixed.rates:
        listed = {read_size(other.when) for other in fixed.rates}
        sizes = [size for size in by_size if size not in listed] * (METER_SIZE not in rate.when)
        for when in [*({**rate.when, METER_SIZE: size} for size in sizes), rate.when]:
            includes = pick_by_size(by_size, read_size(when)) or None
            rates.append(Rate(when, (replace(rate.blocks[0], includes=includes),)))
    return replace(fixed, rates=tuple(rates))


def find_losses(old: Charge, new: Charge, resolution: Resolution) -> Iterator[str]:
    """What the old charge did that the new does not. Each reads on from the charge's name."""
    if Kind.FOLLOWS in (old.kind, new.kind):
        return
    for fact in sorted(old.conditions):
        if _varies(old, fact) and not _varies(new, fact):
            yield f"had prices that differ by {resolution.label(fact)}, and now has one for all"
    sizes = dict.fromkeys(read_size(rate.when) for rate in old.rates)
    if lost := [size for size in sizes if size and not new.possible({METER_SIZE: size})]:
        yield f"has no price any more for a meter of {', '.join(lost)}"
    if _count_prices(old) > 1 and _count_prices(new) == 1:
        yield "had blocks, and now has one price"
    elif old.whole_volume_by and not new.whole_volume_by and _count_prices(new) > 1:
        yield "priced the whole volume at the block reached, and now prices each block apart"
    elif len(_limits(old)) > 1 and len(_limits(new)) == 1:
        yield "had block limits that differ from one account to another, and now has one set"
    if old.kind == new.kind == Kind.FIXED and old.per and old.per != new.per:
        yield f"was for each of: {resolution.label(old.per)}. It no longer is"
    if _has_formula(old) and not _has_formula(new):
        yield "had a formula for its price, and now has the study's plain price"


def _varies(charge: Charge, fact: str) -> bool:
    prices: dict[object, set[object]] = {}
    for rate in charge.rates:
        others = frozenset(pair for pair in rate.conditions if pair[0] != fact)
        prices.setdefault(others, set()).add(rate.blocks[-1].price)
    return any(len(own) > 1 for own in prices.values())


def _count_prices(charge: Charge) -> int:
    return max((sum(bool(b.price) for b in rate.blocks) for rate in charge.rates), default=0)


def _limits(charge: Charge) -> set[tuple[object, ...]]:
    """The sets of limits between blocks that have a price."""
    found = (tuple(b.up_to for b in rate.blocks if b.price and b.up_to) for rate in charge.rates)
    return {limits for limits in found if limits}


def _has_formula(charge: Charge) -> bool:
    return any(isinstance(b.price, Formula) for rate in charge.rates for b in rate.blocks)
