"""The engine's types as stored rows. Only a draft can be written to."""

from collections.abc import Mapping
from dataclasses import asdict
from decimal import Decimal
from typing import Any, TypeVar

from tariffs import catalog, models
from tariffs.catalog import picked
from tariffs.engine import rates
from tariffs.engine.definitions import FactDefinition
from tariffs.engine.facts import METER_SIZE, SEASON, ZONE, comparable, conditions_text
from tariffs.engine.formula import Amount, amount_text
from tariffs.engine.terms import store_terms
from tariffs.engine.volume_rules import Rounding, VolumeRule

_Coded = TypeVar("_Coded", models.CustomerClass, models.PumpZone)


def coded(model: type[_Coded], wanted: Mapping[str, str]) -> dict[str, _Coded]:
    """Adds those that are new, and gives all by their comparable codes."""
    rows = {comparable("", row.code): row for row in model.objects.all()}
    for code, name in wanted.items():
        if comparable("", code) not in rows:
            rows[comparable("", code)] = model.objects.create(code=code, name=name)
    return rows


def store(resolution: rates.Resolution) -> models.Resolution:
    row = models.Resolution.objects.create(
        **picked(resolution, catalog.RESOLUTION),
        **store_terms(resolution.terms),
        **rounding_fields(resolution.rounding),
        repealed=resolution.repealed,
    )
    for season in resolution.seasons:
        row.seasons.create(**asdict(season))
    writer = Writer(row)
    for name, fact in resolution.facts.items():
        writer.fact(name, fact)
    for transition in resolution.transitions:
        row.transitions.create(
            customer_class=writer.customer_class(transition.customer_class),
            billed_as=writer.customer_class(transition.billed_as),
            **picked(transition, catalog.TRANSITION),
        )
    for example in resolution.examples:
        writer.example(example)
    for schedule in resolution.schedules:
        writer.schedule(schedule)
    return row


def rounding_fields(rounding: Rounding | None) -> dict[str, Any]:
    """The columns of a resolution's row that hold its rounding."""
    if rounding is None:
        return {"rounding_to": None, "rounding_unit": "", "rounding_direction": ""}
    return {f"rounding_{name}": value for name, value in asdict(rounding).items()}


class Writer:
    def __init__(self, row: models.Resolution) -> None:
        self._row, self._services = row, models.Services()
        self._classes = coded(models.CustomerClass, {})
        self._known: dict[str, Mapping[str, Any]] = {
            ZONE: coded(models.PumpZone, {}),
            SEASON: {comparable("", season.name): season for season in row.seasons.all()},
        }

    def customer_class(self, code: str) -> Any:
        return self._classes[comparable("", code)] if code else None

    def fact(self, name: str, fact: FactDefinition) -> None:
        rule = picked(fact.rule, ["method", *catalog.RULE]) if fact.rule else {}
        self._row.facts.create(
            name=name, choices="; ".join(fact.choices), **picked(fact, catalog.FACT), **rule
        )

    def example(self, example: rates.Example) -> None:
        self._row.examples.create(
            customer_class=self.customer_class(example.customer_class),
            facts=conditions_text(example.facts),
            **picked(example, catalog.EXAMPLE),
        )

    def schedule(self, schedule: rates.Schedule, pk: int | None = None) -> models.Schedule:
        """With `pk`, in place of that stored schedule."""
        stored = models.Schedule(
            pk=pk,
            resolution=self._row,
            customer_class=self.customer_class(schedule.customer_class),
            step_date=None if schedule.effective == self._row.effective else schedule.effective,
            unit=schedule.unit,
            months=schedule.months,
            volume=_text(schedule.volume),
            peers=self.customer_class(schedule.peers),
        )
        stored.save()
        if pk:
            stored.charges.all().delete()
        rows = models.Charge.objects.bulk_create(
            self._charge(stored, position, charge)
            for position, charge in enumerate(schedule.charges, 1)
        )
        models.Rate.objects.bulk_create(
            self._rate(row, rate, block)
            for row, charge in zip(rows, schedule.charges, strict=True)
            for rate in charge.rates
            for block in rate.blocks
        )
        return stored

    def _charge(
        self, stored: models.Schedule, position: int, charge: rates.Charge
    ) -> models.Charge:
        return models.Charge(
            **picked(charge, catalog.CHARGE),
            schedule=stored,
            position=position,
            kind=charge.kind,
            service=self._services[charge.service],
            only_when=conditions_text(charge.only_when),
            above=_text(charge.above),
            of=sorted(charge.of),
            follows_class=self.customer_class(charge.follows_class),
            follows_when=conditions_text(charge.follows_when),
            events=sorted(charge.events),
            of_services=sorted(charge.of_services),
            whole_volume_by=charge.whole_volume_by or "",
            timing=charge.timing,
            volume=charge.volume and _volume(charge.volume),
        )

    def _rate(self, charge: models.Charge, rate: rates.Rate, block: rates.Block) -> models.Rate:
        when = dict(rate.when)
        columns: dict[str, Any] = {METER_SIZE: when.pop(METER_SIZE, "")}
        for name, known in self._known.items():
            if comparable("", when.get(name, "")) in known:
                columns[name] = known[comparable("", when.pop(name))]
        return models.Rate(
            charge=charge,
            **columns,
            other_facts=conditions_text(when),
            up_to=_text(block.up_to),
            price=_text(block.price),
            includes=block.includes,
        )


def _volume(rule: VolumeRule) -> dict[str, Any]:
    given = {name: value for name, value in asdict(rule).items() if value is not None}
    return {name: f"{v:f}" if isinstance(v, Decimal) else v for name, v in given.items()}


def _text(amount: Amount | None) -> str:
    return "" if amount is None else amount_text(amount)
