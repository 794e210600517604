"""A study's rates, stored as a draft resolution."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from django.db import transaction

from accounts.models import Utility
from basics.figures import date_text
from planning.hearings import proposition_218
from planning.methods.draft_rates import Drafting, Rival
from planning.methods.present_rates import name_base
from planning.methods.sheets import StudyError, leniently
from planning.study import HEAD, PARTS, Head, Study
from tariffs import resolutions
from tariffs.catalog import adopted_tariff
from tariffs.engine.errors import RateError
from tariffs.engine.tariff import Tariff
from tariffs.models import Resolution


@transaction.atomic
def draft_rates(
    study: Study, name: str, years: int | None = None, by: Any = None
) -> tuple[Resolution, list[str]]:
    """The draft, and what staff should look at in it. By default, a step for each plan year."""
    _check(study, name)
    if not study.sets_rates:
        raise RateError("This study has no part that sets rates.")
    if stops := find_stops(study, adopted := adopted_tariff()):
        raise RateError("\n".join(stops))
    draft = study.rates(adopted, years or study.years)
    tariff = draft.tariff(name, study.head.name)
    later = resolutions.overtaken(tariff.resolutions[0], adopted, Utility.current().today())
    row, cautions = _store(study, tariff, by), [*study.check_years(), *_cautions(draft)]
    resolutions.caution(row, cautions)
    return row, [*later, *cautions, *_remarks(draft)]


def find_stops(study: Study, adopted: Tariff) -> list[str]:
    """What must be dealt with before a draft can be trusted."""
    stops = list(filter(None, [check_base(study, adopted)]))
    rivals = [rival for rival in find_rivals(study, adopted) if rival.is_likely]
    for key in dict.fromkeys(rival.part for rival in rivals):
        names = ", ".join(f"“{rival.name}”" for rival in rivals if rival.part == key)
        stops.append(
            f"{PARTS[key].title} would add its charges on top of {names}. Say of each whether "
            "the study replaces it or keeps it, under Replaces or Keeps."
        )
    return stops


def check_base(study: Study, adopted: Tariff) -> str:
    """Empty unless its revenue was counted at other rates than those that it now starts from."""
    head = leniently(Head, study.document.get(HEAD, {}))
    if not (head.revenue_at and head.effective and study.counts_revenue):
        return ""
    if (now := name_base(adopted, head.effective)) == head.revenue_at:
        return ""
    return (
        f"Its revenue was counted at the rates of {head.revenue_at}. Those in force just before "
        f"{date_text(head.effective)} are {now}. Fill it from bills again."
    )


def find_rivals(study: Study, adopted: Tariff) -> list[Rival]:
    """The old charges of which the study does not say whether it replaces them."""
    with suppress(RateError):
        return [] if study.faults else study.price(adopted).rivals
    return []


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
    resolutions.caution(row, notes)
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


def _cautions(draft: Drafting) -> Iterator[str]:
    """What stays on the draft until someone has dealt with it."""
    yield from dict.fromkeys(draft.notes)
    for loss, classes in draft.losses.items():
        yield f"{loss} ({', '.join(classes)})."
    steps = (draft.adopted.latest(code, draft.effective) for code in draft.touched)
    for name in {
        s.resolution.name: None for s in steps if s and s.schedule.effective == draft.effective
    }:
        yield (
            f"{name} has rates from the same day. This draft takes their place, and a plan's "
            "increase is on the prices of the day before."
        )
    if draft.added:
        yield f"These charges are new, and come on top of the others: {_list(draft.added)}."


def _remarks(draft: Drafting) -> Iterator[str]:
    for noun, now, before in [
        ("Customer classes", draft.classes, draft.adopted.classes),
        ("Pump zones", draft.zones, draft.adopted.zones),
    ]:
        if new := [name for code, name in now.items() if code not in before]:
            yield f"Added under {noun}, where they stay if you delete the draft: {', '.join(new)}."
    if any(charge.illustrative for _, charge in draft.charges()):
        yield "Some charges are marked illustrative, as their inputs are. Customers would see that."
    if draft.kept:
        yield f"These charges are carried over unchanged: {_list(draft.kept)}."


def _list(charges: Mapping[str, list[str]]) -> str:
    return "; ".join(f"{name} ({', '.join(classes)})" for name, classes in charges.items())
