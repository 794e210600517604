"""What can be wrong with the water that a charge is on. Each message reads on from its name."""

from collections.abc import Iterator
from decimal import Decimal

from tariffs.engine.rates import PER_DAY, Charge, Kind, Resolution, Schedule
from tariffs.engine.volume_rules import NewAccounts, VolumeRule


def volume_problems(charge: Charge, schedule: Schedule, resolution: Resolution) -> Iterator[str]:
    yield from _included(charge, schedule)
    if charge.kind == Kind.LEAK:
        yield from _leak(charge, schedule, resolution)
    elif charge.volume:
        yield from _rule(charge.volume, resolution)


def includes_water(charge: Charge) -> bool:
    return any(block.includes for rate in charge.rates for block in rate.blocks)


def _included(charge: Charge, schedule: Schedule) -> Iterator[str]:
    """Water that a minimum includes must not be charged for again."""
    if charge.beyond:
        fixed = schedule.charge(charge.beyond)
        if fixed is None or not (includes_water(fixed) or fixed.kind == Kind.FOLLOWS):
            yield f"it starts beyond “{charge.beyond}”, which is no charge that includes water."
    if not includes_water(charge):
        return
    if charge.kind != Kind.FIXED or charge.per == PER_DAY:
        yield "only a fixed charge for a whole period can include water."
    elif not any(c.beyond.casefold() == charge.name.casefold() for c in schedule.charges):
        for other in schedule.charges:
            if other.kind == Kind.USAGE and other.service == charge.service:
                yield f"“{other.name}” charges for the water it includes. Start that beyond it."
                return


def _leak(charge: Charge, schedule: Schedule, resolution: Resolution) -> Iterator[str]:
    usual = resolution.facts.get(charge.limits_per)
    if not charge.limits_per:
        yield "give the fact that holds the usual use, on a bill with a leak."
    elif usual and usual.default:
        yield f"the {usual.label} can't have a default, or every bill would be taken for a leak."
    if isinstance(charge.above, Decimal) and charge.above <= 0:
        yield "the leak rate must start above some of the usual use, such as 1 or 2 times it."
    if charge.volume and charge.volume != VolumeRule(charge.volume.meters):
        yield "a leak rate is on metered water, with no average or share."
    first = next(leak for leak in schedule.leaks if leak.service == charge.service)
    if first is not charge and first.only_when == charge.only_when:
        yield f"“{first.name}” is already the leak rate of this service."


def _rule(rule: VolumeRule, resolution: Resolution) -> Iterator[str]:
    if not 0 < rule.percent <= 100:
        yield "the share of the water must be more than 0%, and at most 100%."
    if rule.at_most is not None and rule.at_most <= 0:
        yield "the most water that is billed must be more than 0."
    if not rule.average and (rule.lesser or rule.new_accounts != NewAccounts.CLASS_AVERAGE):
        yield "name the average that it is on."
    if (rule.new_volume is None) == (rule.new_accounts == NewAccounts.STATED):
        yield "give a volume for new accounts if, and only if, they are billed on a stated volume."
    if rule.rounded and not resolution.rounding:
        yield "its volume is rounded as usage is, but the resolution does not round usage."
