"""Works out the water that a usage charge is on, and notes each step for the bill."""

from fractions import Fraction
from functools import lru_cache

from basics.figures import number_text
from basics.phrases import Phrase, join_phrases, phrase_name
from tariffs.engine import wordings
from tariffs.engine.rates import Charge
from tariffs.engine.scope import Scope
from tariffs.engine.volume_rules import NewAccounts, VolumeRule


def find_volume(charge: Charge, scope: Scope) -> Fraction:
    """For the segment, in the schedule's unit."""
    if (rule := charge.volume) is None:
        return _find_use(charge, scope)
    resolution, steps = scope.resolution, list[Phrase]()

    def text(volume: Fraction) -> str:
        return f"{number_text(volume)} {resolution.unit}"

    # The segment's part of the figure that its volume comes from. None for the bill's own use.
    part: Fraction | None = None
    if (usual := _find_usual(charge, rule, scope, steps)) is None:
        volume = _find_use(charge, scope)
    else:
        part = scope.segment.block_share
        volume = usual * part
        if part != 1:
            share = scope.segment.share_text(part)
            steps.append(wordings.TIMES(volume=text(usual), times=share, result=text(volume)))
        if rule.lesser:
            used = _find_use(charge, scope)
            steps.append(wordings.LESSER(used=text(used), usual=text(volume)))
            volume, part = (used, None) if used < volume else (volume, part)
    if rule.percent != 100:
        whole, volume = volume, volume * Fraction(rule.percent) / 100
        percent, part = number_text(rule.percent), part or scope.segment.part
        steps.append(wordings.PERCENT_OF(percent=percent, volume=text(whole), result=text(volume)))
    if rule.at_most is not None:
        limit_share = scope.share(charge, of_water=True)
        if volume > (most := Fraction(rule.at_most) * limit_share):
            volume, part = most, limit_share
            steps.append(wordings.AT_MOST(volume=text(most)))
    if rule.rounded and resolution.rounding and part:
        unit, gallons = resolution.unit, resolution.gallons_per_ccf
        if (whole := resolution.rounding.apply(volume / part, unit, gallons) * part) != volume:
            volume = whole
            steps.append(wordings.ROUNDED_TO(volume=text(volume)))
    if steps:
        scope.note(_title(charge.name), join_phrases("; ", steps))
    return volume


@lru_cache(maxsize=1024)
def _title(charge: str) -> Phrase:
    return wordings.VOLUME_OF(charge=phrase_name(charge))


def _find_usual(
    charge: Charge, rule: VolumeRule, scope: Scope, steps: list[Phrase]
) -> Fraction | None:
    """The average for one period, or what stands in for it. None where the use is billed."""
    if not rule.average:
        return None
    if rule.new_accounts == NewAccounts.CLASS_AVERAGE or not scope.is_new(charge):
        return scope.average(rule.average, charge)
    if rule.new_accounts == NewAccounts.OWN_USE:
        steps.append(wordings.NEW_ON_USE())
        return None
    stated = Fraction(rule.new_volume or 0)
    steps.append(wordings.NEW_ON_STATED(volume=f"{number_text(stated)} {scope.resolution.unit}"))
    return stated


def _find_use(charge: Charge, scope: Scope) -> Fraction:
    """Without the water that its service bills at a leak rate."""
    use = scope.usage(charge)
    for leak in scope.segment.schedule.leaks:
        if leak.service == charge.service and scope.applies(leak):
            use = min(use, find_leak_floor(leak, scope) * scope.segment.block_share)
    return use


def find_leak_floor(leak: Charge, scope: Scope) -> Fraction:
    """The use in one period above which the leak rate applies."""
    times = Fraction(1) if leak.above is None else scope.figure(leak.above, leak)
    return times * scope.average(leak.limits_per, leak)
