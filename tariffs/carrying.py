"""Bringing adopted rates into a draft, so that adding to them loses nothing."""

from dataclasses import asdict, replace
from datetime import date
from typing import Any

from basics.figures import date_text
from tariffs import models, resolutions
from tariffs.catalog import adopted_tariff, resolution_of
from tariffs.copying import borrow
from tariffs.engine.rates import FEES, Schedule
from tariffs.engine.tariff import Step
from tariffs.review.losses import find_ended_fees, find_losses
from tariffs.review.turns import Adoption
from tariffs.storage import Writer


def bring(row: models.Resolution, step: Step, day: date, pk: int | None = None) -> models.Schedule:
    """Stores another resolution's schedule in a draft, with the facts and seasons that it uses.

    With `pk`, it takes that stored schedule's place.
    """
    before = resolution_of(row)
    after, schedule = borrow(before, step)
    for season in () if before.seasons else after.seasons:
        row.seasons.create(**asdict(season))
    writer = Writer(row)
    for name in after.facts.keys() - before.facts.keys():
        writer.fact(name, after.facts[name])
    return writer.schedule(replace(schedule, effective=day), pk)


def keep_fees(row: models.Resolution, by: Any) -> None:
    """Adds the fees that the draft would end to each of its fee schedules that would end them."""
    with resolutions.editing(row, by, "Kept the fees in force."):
        # Keeping a fee in one step makes the next the one that ends it.
        while ended := find_ended_fees(adoption := _open(row)):
            turn, fees = ended[0]
            assert turn.before
            own = turn.after.schedule
            step = turn.before._replace(schedule=replace(own, charges=(*fees, *own.charges)))
            bring(row, step, turn.day, _find_pk(row, adoption.draft.schedules, turn.day))


def carry_forward(row: models.Resolution, by: Any) -> str:
    """Gives the draft a step for each later schedule that would undo it. Says on which days."""
    with resolutions.editing(row, by, "Carried its changes into the later rates."):
        losses = [loss for loss in find_losses(_open(row)) if loss.can_be_carried]
        for loss in losses:
            bring(row, loss.later._replace(schedule=loss.carried), loss.later.schedule.effective)
    return "; ".join(map(date_text, sorted({loss.later.schedule.effective for loss in losses})))


def _open(row: models.Resolution) -> Adoption:
    return Adoption(adopted_tariff(), resolution_of(row))


def _find_pk(row: models.Resolution, schedules: tuple[Schedule, ...], day: date) -> int:
    stored = zip(row.schedules.values_list("pk", flat=True), schedules, strict=True)
    return next(pk for pk, s in stored if (s.customer_class, s.effective) == (FEES, day))
