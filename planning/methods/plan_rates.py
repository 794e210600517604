"""A financial plan's increases, as a resolution's yearly steps."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

from planning.methods.draft_rates import Drafting, exactly
from planning.methods.plan import Planned
from planning.methods.sheets import same
from tariffs.engine.increases import can_rise
from tariffs.engine.rates import Charge, Kind, Schedule
from tariffs.engine.tariff import Tariff


class Owners:
    """Says which of a plan's services a charge belongs to, for its revenue and its increase alike.

    A row that names no charges has those of the utility's services that its own name mentions.
    """

    def __init__(self, rows: Sequence[Any], adopted: Tariff, parts: Iterable[Any] = ()) -> None:
        """`parts` are the inputs of those that price charges, which may replace others."""
        self._named = {same(name): at for at, row in enumerate(rows) for name in row.charges}
        for part in parts:
            names = list(map(same, [part.service_charge, part.usage_charge, *part.replaces]))
            if part.replaces and (own := [self._named[n] for n in names if n in self._named]):
                self._named = dict.fromkeys(names, own[0]) | self._named
        words = {
            code: {code} for r in adopted.resolutions for s in r.schedules for code in s.services
        }
        for code, service in adopted.services.items():
            words[code] = {code, service.name}
        titles = {at: row.service or "" for at, row in enumerate(rows) if not row.charges}
        self._services: dict[str, int] = {}
        for at, title in titles.items():
            exact = [code for code, own in words.items() if same(title) in map(same, own)]
            self._services |= dict.fromkeys(exact, at)
        for at in [at for at in titles if at not in self._services.values()]:
            for code, spellings in words.items():
                if re.search(rf"(?i)\b({'|'.join(map(re.escape, spellings))})\b", titles[at]):
                    self._services.setdefault(code, at)
        self._of_all = 0 if len(rows) == len(titles) == 1 and not self._services else None

    def find(self, name: str, service: str) -> int | None:
        return self._named.get(same(name), self._services.get(service, self._of_all))

    def find_for(self, charge: Charge) -> int | None:
        """A tax is no service's revenue, so it rises only if it is named."""
        if charge.tax:
            return self._named.get(same(charge.name))
        return self.find(charge.name, charge.service)

    def assign(self, schedule: Schedule, percents: Sequence[Decimal | None]) -> dict[str, Decimal]:
        """By the name of the charge, from a percentage for each row."""
        owners = ((charge.name, self.find_for(charge)) for charge in schedule.charges)
        found = ((name, percents[at]) for name, at in owners if at is not None)
        return {name: percent for name, percent in found if percent is not None}


def draft_plan(result: Planned, draft: Drafting, years: int, parts: Sequence[Any]) -> None:
    services, charges = result.inputs.services, [charge for _, charge in draft.charges()]
    owners = Owners(services, draft.adopted, parts)
    listed = "; ".join(dict.fromkeys(charge.name for charge in charges if can_rise(charge)))
    known = {same(charge.name) for charge in charges if charge.kind != Kind.VALUE}
    known |= {same(name) for part in parts for name in part.replaces}
    taken: dict[str, int] = {}
    for at, service in enumerate(services):
        if not service.charges and charges and at not in map(owners.find_for, charges):
            raise service.error("charges", f"name those that rise with it: {listed}.")
        for typed in service.charges:
            if same(typed) not in known:
                reason = f"“{typed}” is not among the rates' charges: {listed or 'none'}."
                raise service.error("charges", reason)
            if taken.setdefault(same(typed), at) != at:
                raise service.error("charges", f"“{typed}” belongs to another service too.")
    for year in result.years[:years]:
        percents = [exactly(100 * books.increase) for books in year.books]
        draft.rise(lambda schedule, own=percents: owners.assign(schedule, own))  # type: ignore[misc]
    for code in draft.touched:
        draft.notes += _find_laggards(draft.schedule(code), owners)


def _find_laggards(schedule: Schedule, owners: Owners) -> Iterable[str]:
    """Caps and minimums that would stand still while the charges that they are on rise."""
    for charge in schedule.charges:
        if charge.kind in (Kind.CAP, Kind.MINIMUM) and owners.find_for(charge) is None:
            base = (c for c in schedule.charges if charge.counts(c.name, 0, c.service, c.tax))
            if any(owners.find_for(other) is not None for other in base):
                yield (
                    f"“{charge.name}” does not rise, though charges that it is on do. To raise "
                    "it, name it among the plan's charges."
                )
