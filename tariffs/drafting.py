"""Changing a draft a charge at a time, so that its other charges and its facts keep in step."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from django.core.exceptions import ValidationError
from django.utils.text import slugify

from tariffs import models
from tariffs.engine.charge_order import find_stage, place
from tariffs.engine.definitions import FactDefinition
from tariffs.engine.facts import comparable
from tariffs.engine.rates import Charge, Kind, Resolution, Schedule
from tariffs.engine.volume_rules import Rounding
from tariffs.engine.volume_validation import includes_water
from tariffs.storage import Writer, coded, rounding_fields


def find_minimum(charge: Charge, charges: Iterable[Charge]) -> str:
    """The name of the minimum that would include a usage charge's first water, if there is one."""
    own = (c for c in charges if c.service == charge.service and _share_accounts(c, charge))
    return next((other.name for other in own if includes_water(other)), "")


def put_charge(schedule: Schedule, charge: Charge, replacing: Charge | None) -> Schedule:
    charges = list(schedule.charges)
    if replacing:
        position = charges.index(replacing)
        charges = [_rename(other, replacing.name, charge.name) for other in charges]
        del charges[position]
    if replacing and _describe_place(charge) == _describe_place(replacing):
        charges.insert(position, charge)
    else:
        charges = list(place(charges, charge))
    if not includes_water(charge):
        charges = [_unlink(other, charge.name) for other in charges]
    elif not (replacing and includes_water(replacing)):
        charges = list(_link(charges, charge))
    return replace(schedule, charges=tuple(charges))


def drop_charge(schedule: Schedule, charge: Charge) -> Schedule:
    kept = (_unlink(other, charge.name) for other in schedule.charges if other != charge)
    return replace(schedule, charges=tuple(kept))


def rename_followed(schedule: Schedule, customer_class: str, old: str, new: str) -> Schedule:
    """Keeps up with another class's charge, which has a new name."""
    charges = (
        replace(c, follows_charge=new)
        if (c.follows_class, c.follows_charge) == (customer_class, old)
        else c
        for c in schedule.charges
    )
    return replace(schedule, charges=tuple(charges))


def list_used_facts(resolution: Resolution) -> set[str]:
    names = {fact.at_most for fact in resolution.facts.values()}
    for schedule in resolution.schedules:
        names.update(schedule.facts, *(charge.facts for charge in schedule.charges))
    return names


def define_facts(resolution: Resolution, offered: Mapping[str, FactDefinition]) -> Resolution:
    """With those of the offered facts that its charges use."""
    used = list_used_facts(resolution).difference(*(s.values for s in resolution.schedules))
    added = {name: fact for name, fact in offered.items() if name in used}
    return replace(resolution, facts={**resolution.facts, **added})


def drop_spent_facts(before: Resolution, after: Resolution) -> Resolution:
    """Without the facts that only its earlier charges used."""
    spent = list_used_facts(before) - list_used_facts(after)
    return replace(after, facts={n: fact for n, fact in after.facts.items() if n not in spent})


def store_changes(row: models.Resolution, before: Resolution, after: Resolution) -> None:
    """Stores the facts and schedules that differ. Both have the same schedules, in one order."""
    writer = Writer(row)
    same = [name for name, fact in after.facts.items() if fact == before.facts.get(name)]
    row.facts.exclude(name__in=same).delete()
    for name in sorted(after.facts.keys() - same):
        writer.fact(name, after.facts[name])
    stored = row.schedules.values_list("pk", flat=True)
    for pk, old, new in zip(stored, before.schedules, after.schedules, strict=True):
        if new != old:
            writer.schedule(new, pk)


def store_rounding(row: models.Resolution, rounding: Rounding | None) -> None:
    models.Resolution.objects.filter(pk=row.pk).update(**rounding_fields(rounding))


def check_class_name(name: str) -> None:
    if len(name) > 60 or not slugify(name):
        raise ValidationError(f"“{name}” can't name a class. Use at most 60 letters.")


def find_class_code(name: str) -> str:
    """That of the class with this name, or else one that is made from the name."""
    found = models.CustomerClass.objects.filter(name__iexact=name).first()
    return found.code if found else slugify(name)[:60]


def find_or_add_class(name: str) -> models.CustomerClass:
    code = find_class_code(name)
    return coded(models.CustomerClass, {code: name})[comparable("", code)]


def _describe_place(charge: Charge) -> object:
    """While this stays the same, a charge keeps the position that it has."""
    return find_stage(charge), charge.service, charge.of, charge.of_services


def _share_accounts(one: Charge, other: Charge) -> bool:
    return all(
        comparable(name, value) == comparable(name, other.only_when.get(name, value))
        for name, value in one.only_when.items()
    )


def _link(charges: list[Charge], minimum: Charge) -> Iterator[Charge]:
    """A second price on the same water, such as a state's fee, stays on all of it."""
    earlier: list[Charge] = []
    for charge in charges:
        if charge.kind == Kind.USAGE and charge.service == minimum.service:
            is_second = any(_share_accounts(charge, other) for other in earlier)
            earlier.append(charge)
            if not (is_second or charge.beyond) and _share_accounts(charge, minimum):
                charge = replace(charge, beyond=minimum.name)
        yield charge


def _unlink(charge: Charge, minimum: str) -> Charge:
    return replace(charge, beyond="") if charge.beyond == minimum else charge


def _rename(charge: Charge, old: str, new: str) -> Charge:
    of = frozenset(new if name == old else name for name in charge.of)
    return replace(charge, of=of, beyond=new if charge.beyond == old else charge.beyond)
