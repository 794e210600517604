"""A study's rates, stored as a draft resolution."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from django.db import transaction

from accounts.models import Utility
from basics.figures import date_text
from planning.hearings import proposition_218
from planning.methods.draft_rates import Drafting
from planning.methods.sheets import StudyError
from planning.study import Study
from tariffs import resolutions
from tariffs.catalog import adopted_tariff
from tariffs.engine.errors import RateError
from tariffs.engine.tariff import Tariff
from tariffs.models import Resolution


def draft_rates(
    study: Study, name: str, years: int | None = None, by: Any = None
) -> tuple[Resolution, list[str]]:
    """The draft, and what staff should look at in it. By default, a step for each plan year."""
    _check(study, name)
    if not study.sets_rates:
        raise RateError("This study has no part that sets rates.")
    draft = study.rates(adopted := adopted_tariff(), years or study.years)
    tariff = draft.tariff(name, study.head.name)
    later = resolutions.overtaken(tariff.resolutions[0], adopted, Utility.current().today())
    return _store(study, tariff, by), [*later, *_notes(draft)]


@transaction.atomic
def draft_pass_through(study: Study, name: str, by: Any = None) -> tuple[Resolution, list[str]]:
    """Steps that were adopted for later days would drop the change, so it is added to those too."""
    _check(study, name)
    adopted, inputs = adopted_tariff(), study.inputs("pass_through")
    draft = study.pass_through(adopted)
    tariff = draft.tariff(name, "Wholesale pass-through")
    (resolution,) = tariff.resolutions
    notes, steps = list(dict.fromkeys(draft.notes)), list(resolution.schedules)
    for day in sorted(day for day in adopted.dates if day > inputs.effective):
        try:
            (later,) = study.pass_through(adopted, day).tariff(name).resolutions
        except StudyError:
            # By then no charge has that name.
            continue
        for schedule in later.schedules:
            step, own = adopted.latest(schedule.customer_class, day), later.for_schedule(schedule)
            if step and step.schedule.effective == day:
                unit = own.unit * (own.unit != resolution.unit)
                months = own.months if own.months != resolution.months else None
                steps.append(replace(schedule, unit=unit, months=months))
                notes.append(f"The rates adopted for {date_text(day)} get the same change.")
        resolution = replace(resolution, facts={**later.facts, **resolution.facts})
    resolution = replace(resolution, schedules=tuple(steps))
    row = _store(study, replace(tariff, resolutions=(resolution,)), by)
    reason = (
        f"A wholesale pass-through, under the authority of {date_text(inputs.authorized)}. "
        "Customers must be told at least 30 days before it takes effect."
    )
    proposition_218.exempt(row, reason, by)
    return row, list(dict.fromkeys(notes))


def _check(study: Study, name: str) -> None:
    if study.faults:
        raise StudyError(study.faults)
    if not 0 < len(name.strip()) <= 100:
        raise RateError("A resolution needs a name, of at most 100 characters.")
    if Resolution.objects.filter(name__iexact=name).exists():
        raise RateError(f"There is already a resolution named {name}.")


def _store(study: Study, tariff: Tariff, by: Any) -> Resolution:
    if not tariff.resolutions[0].schedules:
        raise RateError(f"No rates are in force on {date_text(study.head.effective)} to raise.")
    return resolutions.load(tariff, f"the study “{study.head.name}”", by)[0].row


def _notes(draft: Drafting) -> Iterator[str]:
    yield from dict.fromkeys(draft.notes)
    for noun, now, before in [
        ("Customer classes", draft.classes, draft.adopted.classes),
        ("Pump zones", draft.zones, draft.adopted.zones),
    ]:
        if new := [name for code, name in now.items() if code not in before]:
            yield f"Added under {noun}, where they stay if you delete the draft: {', '.join(new)}."
    if any(charge.illustrative for _, charge in draft.charges()):
        yield "Some charges are marked illustrative, as their inputs are. Customers would see that."
    for charges, text in [
        (draft.added, "These charges are new. If one replaces a charge, remove the old one"),
        (draft.kept, "These charges are carried over unchanged"),
    ]:
        if charges:
            listed = (f"{name} ({', '.join(classes)})" for name, classes in charges.items())
            yield f"{text}: {'; '.join(listed)}."
