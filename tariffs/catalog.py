"""Stored rates as the engine's types."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any, TypeVar

from django.db.models import Model, QuerySet

from basics.prepared import fetch, fetch_grouped
from tariffs import models
from tariffs.engine import rates
from tariffs.engine.definitions import FactDefinition, Method, Rule
from tariffs.engine.facts import METER_SIZE, SEASON, ZONE, parse_conditions
from tariffs.engine.formula import as_formula, parse_amount
from tariffs.engine.tariff import Service, Tariff
from tariffs.engine.volume_rules import Direction, Meters, NewAccounts, Rounding, VolumeRule

_Codes = dict[int | None, str]
M = TypeVar("M", bound=Model)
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
    ids = list(resolutions.order_by("adopted_at", "pk").values_list("pk", flat=True))
    rows = {row.pk: row for row in fetch(models.Resolution, "pk", ids)}
    classes = list(models.CustomerClass.objects.all())
    codes: _Codes = {row.pk: row.code for row in classes}
    codes[None] = rates.FEES
    services = list(models.Service.objects.select_related("fund"))
    service_codes: _Codes = {row.pk: row.code for row in services}
    zones = list(models.PumpZone.objects.values_list("pk", "code", "name"))
    parts = _Parts(ids, codes, service_codes, {pk: code for pk, code, _ in zones})
    return Tariff(
        tuple(_resolution(rows[pk], parts) for pk in ids if pk in rows),
        classes={row.code: row.name for row in classes},
        zones={code: name for _, code, name in zones},
        services={row.code: Service(row.name, row.fund.name) for row in services},
        allocation=models.PaymentOrder.find_method() if len(services) > 1 else None,
    )


def load_service_names() -> dict[str, Service]:
    return {code: Service(row.name, row.fund.name) for code, row in models.Services().items()}


def resolution_of(row: models.Resolution) -> rates.Resolution:
    return tariff_of(models.Resolution.objects.filter(pk=row.pk)).resolutions[0]


class _Parts:
    """The rows that belong to some resolutions, each kind by its parent's key."""

    def __init__(self, ids: list[int], classes: _Codes, services: _Codes, zones: _Codes) -> None:
        def load(model: type[M], parent: str = "resolution", path: str = "") -> dict[int, list[M]]:
            return fetch_grouped(model, parent, f"{path}resolution", ids)

        self.classes, self.services, self.zones = classes, services, zones
        self.repeals, self.seasons = load(models.Repeal), load(models.Season)
        self.facts, self.transitions = load(models.FactDefinition), load(models.Transition)
        self.examples, self.schedules = load(models.Example), load(models.Schedule)
        self.charges = load(models.Charge, "schedule", "schedule__")
        self.rates = load(models.Rate, "charge", "charge__schedule__")
        self.season_names: _Codes = {s.pk: s.name for own in self.seasons.values() for s in own}


def _resolution(row: models.Resolution, parts: _Parts) -> rates.Resolution:
    codes = parts.classes
    ends = [row.repealed, *(repeal.effective for repeal in parts.repeals[row.pk])]
    return rates.Resolution(
        **picked(row, RESOLUTION),
        id=row.pk,
        repealed=min(filter(None, ends), default=None),
        terms=row.terms,
        rounding=_rounding(row),
        seasons=tuple(rates.Season(s.month, s.day, s.name) for s in parts.seasons[row.pk]),
        facts={fact.name: _fact(fact) for fact in parts.facts[row.pk]},
        transitions=tuple(
            rates.Transition(
                codes[t.customer_class_id], codes[t.billed_as_id], **picked(t, TRANSITION)
            )
            for t in parts.transitions[row.pk]
        ),
        examples=tuple(
            rates.Example(
                codes[e.customer_class_id], facts=parse_conditions(e.facts), **picked(e, EXAMPLE)
            )
            for e in parts.examples[row.pk]
        ),
        schedules=tuple(_schedule(schedule, parts) for schedule in parts.schedules[row.pk]),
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


def _schedule(row: models.Schedule, parts: _Parts) -> rates.Schedule:
    return rates.Schedule(
        parts.classes[row.customer_class_id],
        row.effective,
        tuple(_charge(charge, parts) for charge in parts.charges[row.pk]),
        unit=row.unit,
        months=row.months,
        volume=as_formula(parse_amount(row.volume)) if row.volume else None,
        peers=parts.classes[row.peers_id],
    )


def _charge(row: models.Charge, parts: _Parts) -> rates.Charge:
    return rates.Charge(
        **picked(row, CHARGE),
        id=row.pk,
        kind=rates.Kind(row.kind),
        service=parts.services[row.service_id],
        rates=rates.rates_of(_row(rate, parts) for rate in parts.rates[row.pk]),
        only_when=parse_conditions(row.only_when),
        above=parse_amount(row.above) if row.above else None,
        of=frozenset(row.of),
        follows_class=parts.classes[row.follows_class_id],
        follows_when=parse_conditions(row.follows_when),
        events=frozenset(map(rates.Event, row.events)),
        of_services=frozenset(row.of_services),
        whole_volume_by=rates.Reach(row.whole_volume_by) if row.whole_volume_by else None,
        timing=rates.Timing(row.timing),
        volume=None if row.volume is None else _volume(row.volume),
    )


def _volume(stored: dict[str, Any]) -> VolumeRule:
    return VolumeRule(**{n: _VOLUME[n](v) if n in _VOLUME else v for n, v in stored.items()})


def _row(row: models.Rate, parts: _Parts) -> tuple[dict[str, str], rates.Block]:
    columns = {
        METER_SIZE: row.meter_size,
        ZONE: parts.zones[row.zone_id] if row.zone_id else "",
        SEASON: parts.season_names.get(row.season_id) or (row.season.name if row.season else ""),
    }
    when = {name: value for name, value in columns.items() if value}
    up_to = parse_amount(row.up_to) if row.up_to else None
    block = rates.Block(parse_amount(row.price), up_to, row.includes)
    return when | parse_conditions(row.other_facts), block
