"""Which charge and which price of one schedule is which of another. No Django.

Compare, the review, the hearing's letters and bill impact all put old beside new by this.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from difflib import SequenceMatcher
from functools import cached_property
from itertools import product
from typing import NamedTuple

from basics.phrases import capitalize_phrase, join_phrases, phrase_name
from tariffs import table_wordings as say
from tariffs.engine.errors import RateError
from tariffs.engine.increases import can_rise
from tariffs.engine.itemizing import name_service
from tariffs.engine.rates import FEE_KINDS, PER_METER, Charge, Kind, Rate
from tariffs.engine.tariff import Step, Tariff
from tariffs.tables import Price, Wording

# Of two names, the share of letters that they must have in common to be taken for one.
_ALIKE = 0.6


def pair_charges(*sides: Sequence[Charge]) -> list[list[Charge | None]]:
    """Each charge as every side has it, in the last side's order. Sides are oldest first."""
    lines: list[list[Charge | None]] = []
    for count, charges in enumerate(sides):
        known = [next(filter(None, reversed(line))) for line in lines]
        found = _match(known, charges)
        lines = [
            *(
                [*(lines[found[at]] if at in found else [None] * count), charge]
                for at, charge in enumerate(charges)
            ),
            *([*line, None] for at, line in enumerate(lines) if at not in found.values()),
        ]
    return lines


def find_newest(code: str, *sides: tuple[Tariff, date]) -> list[dict[str, Charge]]:
    """For a class's rates on each day, each charge's name with what that charge has become."""

    def find_charges(tariff: Tariff, day: date) -> Sequence[Charge]:
        try:
            return tariff.in_force(code, day, day).schedule.charges
        except RateError:
            return ()

    found: list[dict[str, Charge]] = [{} for _ in sides]
    for line in pair_charges(*(find_charges(*side) for side in sides)):
        newest = next(filter(None, reversed(line)))
        for own, charge in zip(found, line, strict=True):
            own |= {charge.name: newest} if charge else {}
    return found


def _match(old: Sequence[Charge], new: Sequence[Charge]) -> dict[int, int]:
    """The place in `old` of each in `new`: by its name, or failing that by what it is."""
    found: dict[int, int] = {}

    def group(key: Callable[[Charge], Hashable]) -> Iterator[tuple[list[int], list[int]]]:
        groups: dict[Hashable, tuple[list[int], list[int]]] = {}
        for side, (charges, taken) in enumerate([(old, {*found.values()}), (new, {*found})]):
            for at, charge in enumerate(charges):
                if at not in taken and (own := key(charge)):
                    groups.setdefault(own, ([], []))[side].append(at)
        return iter(groups.values())

    def likeness(pair: tuple[int, int]) -> float:
        return SequenceMatcher(None, old[pair[0]].name.lower(), new[pair[1]].name.lower()).ratio()

    for key in (_name, _nature_and_prices, _nature):
        for before, after in group(key):
            if len(before) == len(after) == 1:
                found[after[0]] = before[0]
    for before, after in group(_nature):
        for pair in sorted(product(before, after), key=likeness, reverse=True):
            if likeness(pair) >= _ALIKE and pair[0] not in found.values():
                found.setdefault(pair[1], pair[0])
    return found


def _name(charge: Charge) -> Hashable:
    return charge.name.casefold()


def _nature(charge: Charge) -> Hashable:
    """What it is charged for. A fee that staff choose by hand has only its name to tell."""
    if charge.kind == Kind.VALUE or (charge.kind in FEE_KINDS and not charge.events):
        return None
    when = Rate(charge.only_when, ()).conditions
    return charge.service, charge.kind, charge.tax, _per(charge), charge.events, when


def _nature_and_prices(charge: Charge) -> Hashable:
    return (nature := _nature(charge)) and (nature, repr([rate.blocks for rate in charge.rates]))


def _per(charge: Charge) -> str:
    """With one meter, a price for each meter is a price for the account."""
    return "" if charge.per == PER_METER else charge.per


class Side(NamedTuple):
    step: Step
    words: Wording
    charge: Charge
    # The name of its service, or the heading for charges that are on several.
    section: str

    @property
    def basis(self) -> str:
        return self.words.basis(self.charge)

    @property
    def measure(self) -> Hashable:
        """What one of its prices buys."""
        charge, resolution = self.charge, self.step.resolution
        if charge.kind in (Kind.USAGE, Kind.LEAK):
            return charge.unit or resolution.unit
        return charge.kind, _per(charge), charge.kind in FEE_KINDS or resolution.months


class Case(NamedTuple):
    """One row of a charge's prices, with the price on each side that has one for it."""

    label: str
    prices: Sequence[Price | None]
    # The label, with any block limits that an earlier side had in place of its own.
    full_label: str


@dataclass(frozen=True)
class Paired:
    """One charge, on each side that has it."""

    sides: Sequence[Side | None]

    @property
    def newest(self) -> Side:
        return next(filter(None, reversed(self.sides)))

    @property
    def charge(self) -> Charge:
        return self.newest.charge

    @property
    def is_comparable(self) -> bool:
        """Whether its prices are dollars for the same thing, so that their difference is too."""
        sides = list(filter(None, self.sides))
        return all(can_rise(s.charge) for s in sides) and len({s.measure for s in sides}) == 1

    @property
    def about(self) -> str:
        """Its basis, with the name and the basis that it had where those differ."""
        sides = list(filter(None, self.sides))
        names = _earlier([phrase_name(side.charge.name) for side in sides])
        bases = _earlier([side.basis for side in sides])
        notes = [names and say.FORMERLY(name=names), bases and say.BEFORE(wording=bases)]
        return join_phrases(". ", [self.newest.basis, *notes])

    @cached_property
    def cases(self) -> list[Case]:
        """A price for all stands beside each price for some, and one price beside each block."""
        sides = [_by_conditions(side) for side in self.sides]
        every = dict.fromkeys(when for side in reversed(sides) for when in side)
        last = next(filter(None, reversed(sides)), {})
        rows = []
        for when in every:
            if when in last or not any(when < other for other in last):
                found = [_find_blocks(side, when) for side in sides]
                own = next(side[when] for side in reversed(sides) if when in side)[0].rate.when
                for block in range(max(map(len, found))):
                    rows.append((own, [_pick(blocks, block) for blocks in found]))
        cases = []
        for own, prices in rows:
            priced = list(filter(None, prices))
            # A single price has no extent of its own where it stands beside blocks.
            price = next((p for p in reversed(priced) if p.extent), priced[-1])
            label = self.newest.words.label(price, own, alone=len(rows) == 1)
            # Included water that stays the same is said once.
            if label and price.includes and priced[1:] and len({p.includes for p in priced}) == 1:
                label = say.INCLUDING(price=label, volume=price.includes)
                prices = [p and p._replace(includes="") for p in prices]
            moved = _earlier([p.extent for p in priced if p.extent])
            full = join_phrases(". ", [label, moved and say.BEFORE(wording=moved)])
            cases.append(Case(label, prices, capitalize_phrase(full)))
        return cases

    def amounts(self, case: Case) -> tuple[Decimal, Decimal] | None:
        """A case's first and last price, if they are figures that can be compared."""
        old, new = case.prices[0], case.prices[-1]
        if old and new and isinstance(old.amount, Decimal) and isinstance(new.amount, Decimal):
            return (old.amount, new.amount) if self.is_comparable else None
        return None


def pair_prices(tariff: Tariff, *steps: Step | None, public: bool = False) -> list[Paired]:
    """The charges of several schedules of one class, each service's together."""
    sides = [_list_sides(tariff, step, public) if step else {} for step in steps]
    paired = [
        Paired([own[c.name] if c else None for own, c in zip(sides, line, strict=True)])
        for line in pair_charges(*(step.schedule.charges if step else () for step in steps))
    ]
    order = list(dict.fromkeys(side.section for own in reversed(sides) for side in own.values()))
    return sorted(paired, key=lambda each: order.index(each.newest.section))


def _list_sides(tariff: Tariff, step: Step, public: bool) -> dict[str, Side]:
    """By the charge's name, in the order of the board's tables."""
    words = Wording(tariff, step.resolution, step.schedule, public=public)
    return {
        charge.name: Side(step, words, charge, name or name_service(tariff, charge.service))
        for name, tables in words.sections
        for charge in (table.charge for table in tables)
    }


_When = frozenset[tuple[str, str]]


def _by_conditions(side: Side | None) -> dict[_When, list[Price]]:
    found: dict[_When, list[Price]] = {}
    for price in side.words.prices(side.charge) if side else ():
        found.setdefault(price.rate.conditions, []).append(price)
    return found


def _find_blocks(side: dict[_When, list[Price]], when: _When) -> list[Price]:
    """As a bill would choose: of the rates that fit, the one with the most conditions."""
    fitting = [own for own in side if own <= when]
    return side[max(fitting, key=len)] if fitting else []


def _pick(blocks: Sequence[Price], block: int) -> Price | None:
    return blocks[0] if len(blocks) == 1 else blocks[block] if block < len(blocks) else None


def _earlier(wordings: Sequence[str]) -> str:
    """Those that differ from the last."""
    return join_phrases("; ", dict.fromkeys(each for each in wordings if each != wordings[-1]))
