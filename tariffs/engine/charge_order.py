"""The order of a schedule's charges. Each is priced on the lines before it, so order is meaning."""

from collections.abc import Sequence
from enum import IntEnum

from tariffs.engine.rates import NO_LINE, ON_OTHERS, Charge, Kind


class Stage(IntEnum):
    """When a charge is worked out, as ordinances usually mean it."""

    OWN = 0
    MINIMUM = 1
    LEAK = 2
    SURCHARGE = 3
    CAP = 4
    DISCOUNT = 5
    TAX = 6


def find_stage(charge: Charge) -> Stage:
    if charge.kind != Kind.PERCENT or charge.borrows:
        stages = {Kind.MINIMUM: Stage.MINIMUM, Kind.LEAK: Stage.LEAK, Kind.CAP: Stage.CAP}
        return stages.get(charge.kind, Stage.OWN)
    if charge.tax:
        return Stage.TAX
    return Stage.DISCOUNT if charge.is_discount else Stage.SURCHARGE


def belongs_after(charge: Charge, other: Charge) -> bool:
    """Whether it is worked out from the other's lines."""
    if charge.kind not in ON_OTHERS - NO_LINE or other.kind in NO_LINE:
        return False
    if other.name in charge.of:
        return True
    # One that names nothing is on all that is above it, which a new service should not join.
    services = charge.of_services or (frozenset() if charge.of else {charge.service})
    stage = Stage.DISCOUNT if charge.borrows else find_stage(charge)
    return other.service in services and not other.tax and find_stage(other) < stage


def place(charges: Sequence[Charge], new: Charge) -> tuple[Charge, ...]:
    """Adds a charge with its service: after those that it is on, and before those on it."""
    anchors = [
        index
        for index, other in enumerate(charges, 1)
        if belongs_after(new, other)
        or (other.kind == Kind.VALUE and other.key in new.quantities)
        or (other.service == new.service and find_stage(other) <= find_stage(new))
    ]
    at = max(anchors, default=len(charges))
    before, moved = list[Charge](), [new]
    for other in charges[:at]:
        (moved if any(belongs_after(other, each) for each in moved) else before).append(other)
    return (*before, *moved, *charges[at:])
