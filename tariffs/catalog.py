"""Stored rates as the engine's types."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any

from django.db.models import Prefetch, QuerySet

from tariffs import models
from tariffs.engine import rates
from tariffs.engine.definitions import FactDefinition, Method, Rule
from tariffs.engine.facts import METER_SIZE, SEASON, ZONE, parse_conditions
from tariffs.engine.formula import as_formula, parse_amount
from tariffs.engine.tariff import Service, Tariff
from tariffs.engine.volume_rules import Direction, Meters, NewAccounts, Rounding, VolumeRule

_Codes = dict[int | None, str]
# Fields that are stored just as the engine has them.
RESOLUTION = (
    "name",
    "title",
    "notes",
    "effective",
    "by_bill_date",
    "unit",
    "months",
    "gallons_per_ccf",
)
FACT = ("label", "default", "contract", "at_most", "on_notice")
RULE = ("unit", "first_month", "last_month", "renews", "lowest", "percentile", "for_months")
TRANSITION = ("customers_before", "metered_by", "through")
EXAMPLE = ("total", "usage", "start", "end", "meter_size", "source", "services", "sewer_usage")
CHARGE = (
    "name",
    "per",
    "limits_per",
    "unit",
    "from_block",
    "follows_charge",
    "tax",
    "source",
    "illustrative",
    "beyond",
)
# The fields of a volume rule that are stored as text, each with its type.
_VOLUME: dict[str, Callable[[str], Any]] = {
    "meters": Meters,
    "new_accounts": NewAccounts,
    **dict.fromkeys(["new_volume", "percent", "at_most"], Decimal),
}


def picked(record: object, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(record, name) for name in names}


def adopted_tariff() -> Tariff:
    return tariff_of(models.Resolution.objects.exclude(adopted_at=None))


def whole_tariff() -> Tariff:
    """Drafts too, for telling which facts accounts may need."""
    return tariff_of(models.Resolution.objects.all())


def tariff_of(resolutions: QuerySet[models.Resolution]) -> Tariff:
    rows = (
        resolutions.order_by("adopted_at", "pk")
        .select_related("repeal")
        .prefetch_related(
            "seasons",
            "facts",
            "transitions",
            "examples",
            Prefetch(
                "schedules__charges__rates", models.Rate.objects.select_related("zone", "season")
            ),
        )
    )
    resolutions_found = list(rows)
    classes = list(models.CustomerClass.objects.all())
    codes: _Codes = {row.pk: row.code for row in classes}
    codes[None] = rates.FEES
    services = list(models.Service.objects.select_related("fund"))
    service_codes: _Codes = {row.pk: row.code for row in services}
    return Tariff(
        tuple(_resolution(row, codes, service_codes) for row in resolutions_found),
        classes={row.code: row.name for row in classes},
        zones=dict(models.PumpZone.objects.values_list("code", "name")),
        services={row.code: Service(row.name, row.fund.name) for row in services},
        allocation=models.PaymentOrder.find_method() if len(services) > 1 else None,
    )


def load_service_names() -> dict[str, Service]:
    return {code: Service(row.name, row.fund.name) for code, row in models.Services().items()}


def resolution_of(row: models.Resolution) -> rates.Resolution:
    return tariff_of(models.Resolution.objects.filter(pk=row.pk)).resolutions[0]


def _resolution(row: models.Resolution, codes: _Codes, services: _Codes) -> rates.Resolution:
    ends = [row.repealed, row.repeal.effective if hasattr(row, "repeal") else None]
    return rates.Resolution(
        **picked(row, RESOLUTION),
        id=row.pk,
        repealed=min(filter(None, ends), default=None),
        terms=row.terms,
        rounding=_rounding(row),
        seasons=tuple(rates.Season(s.month, s.day, s.name) for s in row.seasons.all()),
        facts={fact.name: _fact(fact) for fact in row.facts.all()},
        transitions=tuple(
            rates.Transition(
                codes[t.customer_class_id], codes[t.billed_as_id], **picked(t, TRANSITION)
            )
            for t in row.transitions.all()
        ),
        examples=tuple(
            rates.Example(
                codes[e.customer_class_id], facts=parse_conditions(e.facts), **picked(e, EXAMPLE)
            )
            for e in row.examples.all()
        ),
        schedules=tuple(_schedule(schedule, codes, services) for schedule in row.schedules.all()),
    )


def _rounding(row: models.Resolution) -> Rounding | None:
    if not row.rounding_direction or row.rounding_to is None:
        return None
    unit = row.rounding_unit or row.unit
    return Rounding(row.rounding_to, unit, Direction(row.rounding_direction))


def _fact(row: models.FactDefinition) -> FactDefinition:
    return FactDefinition(
        **picked(row, FACT),
        choices=tuple(filter(None, map(str.strip, row.choices.split(";")))),
        rule=Rule(Method(row.method), **picked(row, RULE)) if row.method else None,
    )


def _schedule(row: models.Schedule, codes: _Codes, services: _Codes) -> rates.Schedule:
    return rates.Schedule(
        codes[row.customer_class_id],
        row.effective,
        tuple(_charge(charge, codes, services) for charge in row.charges.all()),
        unit=row.unit,
        months=row.months,
        volume=as_formula(parse_amount(row.volume)) if row.volume else None,
        peers=codes[row.peers_id],
    )


def _charge(row: models.Charge, codes: _Codes, services: _Codes) -> rates.Charge:
    return rates.Charge(
        **picked(row, CHARGE),
        id=row.pk,
        kind=rates.Kind(row.kind),
        service=services[row.service_id],
        rates=rates.rates_of(map(_row, row.rates.all())),
        only_when=parse_conditions(row.only_when),
        above=parse_amount(row.above) if row.above else None,
        of=frozenset(row.of),
        follows_class=codes[row.follows_class_id],
        follows_when=parse_conditions(row.follows_when),
        events=frozenset(map(rates.Event, row.events)),
        of_services=frozenset(row.of_services),
        whole_volume_by=rates.Reach(row.whole_volume_by) if row.whole_volume_by else None,
        timing=rates.Timing(row.timing),
        volume=None if row.volume is None else _volume(row.volume),
    )


def _volume(stored: dict[str, Any]) -> VolumeRule:
    return VolumeRule(**{n: _VOLUME[n](v) if n in _VOLUME else v for n, v in stored.items()})


def _row(row: models.Rate) -> tuple[dict[str, str], rates.Block]:
    columns = {
        METER_SIZE: row.meter_size,
        ZONE: row.zone.code if row.zone else "",
        SEASON: row.season.name if row.season else "",
    }
    when = {name: value for name, value in columns.items() if value}
    up_to = parse_amount(row.up_to) if row.up_to else None
    block = rates.Block(parse_amount(row.price), up_to, row.includes)
    return when | parse_conditions(row.other_facts), block
