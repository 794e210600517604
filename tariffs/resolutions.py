"""Loading, copying, editing, adopting and repealing resolutions. Each leaves a revision."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import ProtectedError
from django.dispatch import Signal
from django.utils import timezone

from basics.figures import date_text
from tariffs import models
from tariffs.catalog import adopted_tariff, resolution_of, tariff_of
from tariffs.copying import Increase as Increase
from tariffs.copying import copy_for
from tariffs.differences import differences
from tariffs.engine import rates
from tariffs.engine.errors import RateError
from tariffs.engine.tariff import Tariff
from tariffs.engine.validation import tariff_problems
from tariffs.services import list_unheeded, load_services
from tariffs.storage import Writer, coded, store

# Sent with a draft's `row`. Each receiver answers with its reasons not to adopt it.
before_adoption = Signal()
_DRAFTED = "saved as a draft"


@dataclass(frozen=True)
class Loaded:
    row: models.Resolution
    outcome: str

    def __str__(self) -> str:
        return f"{self.row.name}, effective {self.row.effective}: {self.outcome}."


@transaction.atomic
def load(
    tariff: Tariff, source: str, by: Any = None, *, adopting: bool = False, replacing: bool = False
) -> list[Loaded]:
    """Stores a file's resolutions, and says what became of each."""
    if not tariff.resolutions:
        raise RateError(
            "\n  ".join([f"{source} has no class that can be priced.", *tariff.left_out])
        )
    coded(models.CustomerClass, tariff.classes)
    coded(models.PumpZone, tariff.zones)
    load_services(tariff)
    report, own = [], {resolution.name for resolution in tariff.resolutions}
    for resolution in tariff.resolutions:
        loaded = _load_one(resolution, source, by, replacing)
        if loaded.outcome == _DRAFTED and not adopting:
            caution(loaded.row, [*tariff.left_out, *list_unheeded(tariff)])
        if adopting and loaded.row.is_draft:
            # The file itself says which of its resolutions corrects which.
            rivals = {other.name for other, _ in clashes(resolution_of(loaded.row))}
            adopt(loaded.row, by, replacing=replacing or rivals <= own)
            loaded = Loaded(loaded.row, "adopted")
        report.append(loaded)
    return report


def _load_one(resolution: rates.Resolution, source: str, by: Any, replacing: bool) -> Loaded:
    if row := models.Resolution.objects.filter(name=resolution.name).first():
        stored = resolution_of(row)
        # Stored and read back, its codes are spelled as this utility spells them.
        with transaction.atomic():
            trial = resolution_of(store(replace(resolution, name="")))
            transaction.set_rollback(True)
        if stored == replace(trial, name=row.name, repealed=trial.repealed or stored.repealed):
            return Loaded(row, "already loaded")
        if not row.is_draft:
            raise RateError(
                f"{row.name} is adopted, and this file differs from it. Adopted rates are locked: "
                "give the correction a name of its own."
            )
        if not replacing:
            raise RateError(f"A different draft is named {row.name}. Use --replace to replace it.")
    new = store(replace(resolution, name="") if row else resolution)
    if row:
        row.attachments.update(resolution=new)
        row.revisions.update(resolution=new)
        try:
            row.delete()
        except ProtectedError:
            raise RateError(
                f"{row.name} has a public notice, so it can't be replaced. Edit the draft, or give "
                "the file's resolution another name."
            ) from None
        new.name = resolution.name
        new.save()
    new.revisions.create(action=f"Loaded from {source}.", by=by)
    return Loaded(new, _DRAFTED)


@contextmanager
def editing(row: models.Resolution, by: Any, action: str) -> Iterator[None]:
    """Holds the draft against other editors and against adoption, and records what changes."""
    with transaction.atomic():
        _hold_draft(row)
        own = models.Resolution.objects.filter(pk=row.pk)
        before = tariff_of(own)
        yield
        if changes := differences(before, tariff_of(own)):
            row.revisions.create(action=action, changes=changes, by=by)


def caution(row: models.Resolution, texts: Iterable[str]) -> None:
    """Keeps warnings on a draft's page and in its review, until each is dismissed."""
    kept = set(row.cautions.values_list("text", flat=True))
    models.Caution.objects.bulk_create(
        models.Caution(resolution=row, text=text)
        for text in dict.fromkeys(texts)
        if text not in kept
    )


@transaction.atomic
def dismiss(row: models.Resolution, pk: int, by: Any = None) -> None:
    _hold_draft(row)
    for found in row.cautions.filter(pk=pk):
        found.delete()
        row.revisions.create(action=f"Marked as dealt with: {found.text}", by=by)


def version(row: models.Resolution) -> int:
    """It changes with each revision, so that a page can tell that it is out of date."""
    return row.revisions.values_list("pk", flat=True).first() or 0


@transaction.atomic
def copy(
    row: models.Resolution,
    name: str,
    effective: date,
    by: Any = None,
    increase: Increase | None = None,
    *,
    steps: bool = True,
) -> models.Resolution:
    """A new draft, with each schedule as it would stand on that date, and its later steps."""
    own = copy_for(resolution_of(row), effective, adopted_tariff(), steps=steps)
    schedules = tuple(map(increase.on, own.schedules)) if increase else own.schedules
    draft = store(replace(own, name=name, schedules=schedules))
    draft.revisions.create(action=f"Copied from {row}{f', {increase}' if increase else ''}.", by=by)
    caution(draft, increase.list_unraised(own.schedules) if increase else ())
    return draft


def add_step(row: models.Resolution, day: date, by: Any, increase: Increase | None) -> None:
    """Later schedules for what the increase changes, or with none, for every class."""
    with editing(
        row, by, f"Added a step from {date_text(day)}{f', {increase}' if increase else ''}."
    ):
        standing, writer = resolution_of(row).schedules_on(day), Writer(row)
        for old in standing:
            new = increase.on(old) if increase else old
            if old.effective < day and (increase is None or new != old):
                writer.schedule(replace(new, effective=day))
        caution(row, increase.list_unraised(standing) if increase else ())


@transaction.atomic
def adopt(
    row: models.Resolution,
    by: Any = None,
    *,
    replacing: bool = False,
    reviewed: int | None = None,
    confirmed: Iterable[str] = (),
) -> None:
    """`reviewed` is the version that was looked at, and `confirmed` what was questioned in it."""
    _hold_draft(row)
    if reviewed not in (None, version(row)):
        raise RateError(f"{row.name} was changed after you opened that page. Look it over again.")
    resolution = resolution_of(row)
    if found := tariff_problems(adopted_tariff(), resolution) or objections(row):
        raise RateError("\n  ".join([f"{row.name} can't be adopted yet:", *found]))
    if not replacing and (found := [text for _, text in clashes(resolution)]):
        raise RateError(
            "\n  ".join(
                [f"{row.name} would replace adopted rates. Use --replace to confirm:", *found]
            )
        )
    row.adopted_at, row.adopted_by = timezone.now(), by
    row.save()
    answers = [[text, "Questioned", "Confirmed"] for text in confirmed]
    row.revisions.create(action="Adopted.", changes=answers, by=by)


def objections(row: models.Resolution) -> list[str]:
    """What the law has against adopting it, whatever its prices are."""
    answers = before_adoption.send(models.Resolution, row=row)
    return [reason for _, reasons in answers for reason in reasons or ()]


@transaction.atomic
def repeal(row: models.Resolution, effective: date, reason: str, by: Any = None) -> None:
    row.refresh_from_db(from_queryset=models.Resolution.objects.select_for_update())
    if row.is_draft or models.Repeal.objects.filter(resolution=row).exists():
        raise RateError(f"{row.name} is {'a draft' if row.is_draft else 'already repealed'}.")
    models.Repeal.objects.create(resolution=row, effective=effective, reason=reason, by=by)
    row.revisions.create(action=f"Repealed from {date_text(effective)}: {reason}", by=by)


def clashes(resolution: rates.Resolution) -> list[tuple[rates.Resolution, str]]:
    """Adopted schedules that start on the same day for the same class."""
    adopted = adopted_tariff()
    return [
        (other, f"{other.name} has {_what(own)} from {own.effective}.")
        for own in resolution.schedules
        for other, theirs, _ in adopted.steps(own.customer_class)
        if theirs.effective == own.effective
    ]


def overtaken(resolution: rates.Resolution, adopted: Tariff, today: date) -> list[str]:
    """What would take over from it: an older resolution's later step, or any still to come."""
    first: dict[str, date] = {}
    replaced = {(own.customer_class, own.effective) for own in resolution.schedules}
    for own in resolution.schedules:
        for other, theirs, _ in adopted.steps(own.customer_class):
            if (own.customer_class, theirs.effective) in replaced:
                continue
            is_unforeseen = other.effective <= resolution.effective or theirs.effective > today
            if theirs.effective > own.effective and is_unforeseen and other.name != resolution.name:
                first[other.name] = min(theirs.effective, first.get(other.name, date.max))
    return [
        f"{name} is adopted, and will replace these rates on {date_text(day)}. If the board did "
        f"not mean that, repeal {name} once this is adopted."
        for name, day in first.items()
    ]


def _what(schedule: rates.Schedule) -> str:
    return f"rates for class {code}" if (code := schedule.customer_class) else "fees"


def _hold_draft(row: models.Resolution) -> None:
    row.refresh_from_db(from_queryset=models.Resolution.objects.select_for_update())
    if not row.is_draft:
        raise RateError(f"{row.name} is already adopted.")
