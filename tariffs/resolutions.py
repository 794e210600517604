"""Loading, copying and adopting resolutions."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from datetime import date
from typing import Any, TypeVar

from django.db import transaction
from django.utils import timezone

from tariffs import models
from tariffs.catalog import adopted_tariff, resolution_of
from tariffs.engine import rates
from tariffs.engine.errors import RateError
from tariffs.engine.facts import METER_SIZE, SEASON, ZONE, comparable
from tariffs.engine.validation import problems

_Coded = TypeVar("_Coded", models.CustomerClass, models.PumpZone)


@transaction.atomic
def load(tariff: rates.Tariff, *, adopting: bool, replacing: bool = False) -> list[str]:
    """Stores a file's resolutions, and says what became of each."""
    classes = _coded(models.CustomerClass, tariff.classes)
    _coded(models.PumpZone, tariff.zones)
    report = []
    for resolution in tariff.resolutions:
        schedules = [
            replace(schedule, customer_class=classes[comparable("", schedule.customer_class)].code)
            for schedule in resolution.schedules
        ]
        row, outcome = _load_one(replace(resolution, schedules=tuple(schedules)), replacing)
        if adopting and row.is_draft:
            adopt(row, replacing=replacing)
            outcome = "adopted"
        report.append(f"{row.name}, effective {row.effective}: {outcome}.")
    return report


def _load_one(resolution: rates.Resolution, replacing: bool) -> tuple[models.Resolution, str]:
    if row := models.Resolution.objects.filter(name=resolution.name).first():
        if resolution_of(row) == resolution:
            return row, "already loaded"
        if not row.is_draft:
            raise RateError(
                f"{row.name} is adopted, and this file differs from it. Adopted rates are locked: "
                "give the correction a name of its own."
            )
        if not replacing:
            raise RateError(f"A different draft is named {row.name}. Use --replace to replace it.")
        row.delete()
    return _save(resolution), "saved as a draft"


@transaction.atomic
def copy(row: models.Resolution, name: str, effective: date) -> models.Resolution:
    """A new draft with each class's last schedule."""
    source = resolution_of(row)
    last = {
        schedule.customer_class: replace(schedule, effective=effective)
        for schedule in sorted(source.schedules, key=lambda schedule: schedule.effective)
    }
    schedules = tuple(last.values())
    return _save(
        replace(source, name=name, title="", notes="", effective=effective, schedules=schedules)
    )


@transaction.atomic
def adopt(row: models.Resolution, by: Any = None, *, replacing: bool = False) -> None:
    row.refresh_from_db(from_queryset=models.Resolution.objects.select_for_update())
    if not row.is_draft:
        raise RateError(f"{row.name} is already adopted.")
    resolution = resolution_of(row)
    if found := problems(resolution):
        raise RateError("\n  ".join([f"{row.name} can't be adopted yet:", *found]))
    if not replacing and (found := clashes(resolution)):
        raise RateError(
            "\n  ".join(
                [f"{row.name} would replace adopted rates. Use --replace to confirm:", *found]
            )
        )
    row.adopted_at, row.adopted_by = timezone.now(), by
    row.save()


def clashes(resolution: rates.Resolution) -> list[str]:
    """Adopted schedules that start on the same day for the same class."""
    steps = {(schedule.customer_class, schedule.effective) for schedule in resolution.schedules}
    return [
        f"{other.name} has rates for class {schedule.customer_class} from {schedule.effective}."
        for other in adopted_tariff().resolutions
        for schedule in other.schedules
        if (schedule.customer_class, schedule.effective) in steps
    ]


def _coded(model: type[_Coded], wanted: Mapping[str, str]) -> dict[str, _Coded]:
    rows = {comparable("", row.code): row for row in model.objects.all()}
    for code, name in wanted.items():
        if comparable("", code) not in rows:
            rows[comparable("", code)] = model.objects.create(code=code, name=name)
    return rows


def _save(resolution: rates.Resolution) -> models.Resolution:
    plain = (
        "name",
        "title",
        "notes",
        "effective",
        "by_bill_date",
        "unit",
        "months",
        "gallons_per_ccf",
    )
    row = models.Resolution.objects.create(
        **{name: getattr(resolution, name) for name in plain}, **asdict(resolution.terms)
    )
    seasons = {comparable("", s.name): row.seasons.create(**asdict(s)) for s in resolution.seasons}
    for name, fact in resolution.facts.items():
        row.facts.create(name=name, **asdict(fact))
    classes, zones = _coded(models.CustomerClass, {}), _coded(models.PumpZone, {})
    for schedule in resolution.schedules:
        stored = row.schedules.create(
            customer_class=classes[comparable("", schedule.customer_class)],
            step_date=None if schedule.effective == resolution.effective else schedule.effective,
        )
        _save_charges(stored, schedule, zones, seasons)
    return row


def _save_charges(
    stored: models.Schedule,
    schedule: rates.Schedule,
    zones: Mapping[str, models.PumpZone],
    seasons: Mapping[str, models.Season],
) -> None:
    plain = ("name", "kind", "per", "limits_per", "unit", "above", "tax", "source")
    rows = [
        stored.charges.create(position=position, **{name: getattr(charge, name) for name in plain})
        for position, charge in enumerate(schedule.charges, 1)
    ]
    for row, charge in zip(rows, schedule.charges, strict=True):
        row.of.set(other for other in rows if other.name in charge.of)
        prices = []
        for rate in charge.rates:
            when = dict(rate.when)
            columns: dict[str, Any] = {METER_SIZE: when.pop(METER_SIZE, "")}
            for name, known in ((ZONE, zones), (SEASON, seasons)):
                if comparable("", when.get(name, "")) in known:
                    columns[name] = known[comparable("", when.pop(name))]
            columns["other_facts"] = "; ".join(f"{name} = {value}" for name, value in when.items())
            prices += [models.Rate(charge=row, **columns, **asdict(block)) for block in rate.blocks]
        models.Rate.objects.bulk_create(prices)
