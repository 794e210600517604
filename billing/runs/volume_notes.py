"""Says on a bill how its meters' water became the volumes that it bills."""

from collections.abc import Iterator
from decimal import Decimal

from basics.figures import volume_text
from basics.phrases import Phrase, join_phrases, phrase_quantity
from billing.models import wordings
from billing.runs.basis import Billed
from billing.runs.carrying import Measured
from billing.runs.volumes import list_parts
from tariffs.engine.period import Volume
from tariffs.engine.pricing import list_conversions
from tariffs.engine.rates import SEWER
from tariffs.engine.volume_rules import Direction, Meters, Role

_ROUNDED = {
    Direction.CARRY: wordings.VOLUMES_CARRIED,
    Direction.DOWN: wordings.VOLUMES_DOWN,
    Direction.UP: wordings.VOLUMES_UP,
    Direction.NEAREST: wordings.VOLUMES_NEAREST,
}


def explain_volumes(measured: Measured, billed: Billed, *, is_share: bool) -> str:
    """Empty where the reads speak for themselves. `is_share` marks a bill that settles others."""
    rounding = billed.priced.resolution.rounding
    roles = {metered.role for metered in measured.billed}
    if not roles or (rounding is None and roles == {Role.MAIN}):
        return ""
    sentences = list(_list_volumes(measured, billed, roles))
    if is_share:
        sentences.insert(0, wordings.VOLUMES_SHARE())
    if rounding:
        sentences.append(_ROUNDED[rounding.direction](step=_say(rounding.to, rounding.unit)))
    # The lines' own note has the units that the water volume was given in.
    units = {m.unit for m, _ in measured.meters} - {unit for _, unit in billed.period.usage or ()}
    return join_phrases(" ", [*sentences, *list_conversions(units, billed.priced.resolution)])


def _list_volumes(measured: Measured, billed: Billed, roles: set[Role]) -> Iterator[Phrase]:
    priced, parts = billed.priced, {each: list_parts(measured.billed, each) for each in Meters}
    if priced.usage is not None:
        working = _work_out(parts[Meters.WATER], billed.water, priced.usage, billed.unit)
        yield wordings.WATER_VOLUME(working=working)
    has_sewer = roles - {Role.MAIN, Role.WATER_ONLY} or any(
        line.service == SEWER for line in priced.lines
    )
    if has_sewer and billed.sewer is not None:
        sewer = billed.sewer_usage or Decimal()
        working = _work_out(parts[Meters.SEWER], billed.sewer, sewer, billed.unit)
        yield wordings.SEWER_VOLUME(working=working)


def _work_out(parts: Volume, given: Decimal | None, billed: Decimal, unit: str) -> Phrase:
    """Such as "20,100 gal − 15,000 gal deducted = 5,100 gal, billed as 6,000 gal"."""
    whole = _say(given or Decimal(), unit)
    added = [_say(quantity, own) for quantity, own in parts if quantity > 0]
    taken = [wordings.DEDUCTED(volume=_say(-q, own)) for q, own in parts if q < 0]
    if added and [*added, *taken] != [whole]:
        terms = join_phrases(" \N{MINUS SIGN} ", [join_phrases(" + ", added), *taken])
        whole = join_phrases(" = ", [terms, whole])
    return whole if given == billed else wordings.BILLED_AS(used=whole, billed=_say(billed, unit))


def _say(quantity: Decimal, unit: str) -> Phrase:
    return phrase_quantity(volume_text(quantity), unit)
