"""Stored rates as the engine's types."""

from collections.abc import Iterable

from django.db.models import Prefetch, QuerySet

from tariffs import models
from tariffs.engine import rates


def adopted_tariff() -> rates.Tariff:
    return tariff_of(models.Resolution.objects.exclude(adopted_at=None))


def tariff_of(resolutions: QuerySet[models.Resolution]) -> rates.Tariff:
    rows = resolutions.order_by("adopted_at", "pk").prefetch_related(
        "seasons",
        "facts",
        "schedules__customer_class",
        "schedules__charges__of",
        Prefetch("schedules__charges__rates", models.Rate.objects.select_related("zone", "season")),
    )
    return rates.Tariff(
        tuple(_resolution(row) for row in rows),
        classes=dict(models.CustomerClass.objects.values_list("code", "name")),
        zones=dict(models.PumpZone.objects.values_list("code", "name")),
    )


def resolution_of(row: models.Resolution) -> rates.Resolution:
    return tariff_of(models.Resolution.objects.filter(pk=row.pk)).resolutions[0]


def _resolution(row: models.Resolution) -> rates.Resolution:
    return rates.Resolution(
        name=row.name,
        title=row.title,
        notes=row.notes,
        effective=row.effective,
        by_bill_date=row.by_bill_date,
        unit=row.unit,
        months=row.months,
        gallons_per_ccf=row.gallons_per_ccf,
        terms=rates.Terms(row.due_days, row.due_day_of_next_month, row.late_fee),
        seasons=tuple(rates.Season(s.month, s.day, s.name) for s in row.seasons.all()),
        facts={f.name: rates.FactDefinition(f.label, f.default) for f in row.facts.all()},
        schedules=tuple(
            rates.Schedule(s.customer_class.code, s.effective, tuple(map(_charge, s.charges.all())))
            for s in row.schedules.all()
        ),
    )


def _charge(row: models.Charge) -> rates.Charge:
    return rates.Charge(
        name=row.name,
        kind=rates.Kind(row.kind),
        rates=_rates(row.rates.all()),
        per=row.per,
        limits_per=row.limits_per,
        unit=row.unit,
        above=row.above,
        of=frozenset(other.name for other in row.of.all()),
        tax=row.tax,
        source=row.source,
    )


def _rates(rows: Iterable[models.Rate]) -> tuple[rates.Rate, ...]:
    blocks: dict[rates.Rate, list[rates.Block]] = {}
    for row in rows:
        blocks.setdefault(rates.Rate(row.when, ()), []).append(rates.Block(row.price, row.up_to))
    return tuple(
        rates.Rate(rate.when, tuple(sorted(group, key=lambda b: (b.up_to is None, b.up_to or 0))))
        for rate, group in blocks.items()
    )
