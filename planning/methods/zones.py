"""Pump zones. The cost of a lift is shared by all who get water through it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from basics.figures import dollars, rounded
from planning.methods import sheets
from planning.methods.sheets import ZERO, Fault, Record, cell, repeats, same, total


@dataclass(frozen=True, kw_only=True)
class Zone(Record):
    zone: str = cell(sheets.CODE)
    fed_from: str = cell(sheets.CODE, "")
    fixed_cost: Fraction = cell(sheets.DOLLARS, ZERO)
    pumping_cost: Fraction = cell(sheets.DOLLARS, ZERO)
    accounts: Fraction = cell(sheets.NUMBER, ZERO)
    volume: Fraction = cell(sheets.NUMBER, ZERO)


class ZonePrice(NamedTuple):
    zone: Zone
    # A month, and for a unit of water.
    service: Decimal
    pumping: Decimal

    @property
    def revenue(self) -> tuple[Fraction, Fraction]:
        zone = self.zone
        return 12 * zone.accounts * Fraction(self.service), zone.volume * Fraction(self.pumping)


def zone_faults(zones: Sequence[Zone]) -> Iterator[Fault]:
    yield from repeats(zones, "zone")
    yield from sheets.unknown(zones, "fed_from", (zone.zone for zone in zones), "Zones")


def zone_prices(zones: Sequence[Zone], places: int) -> list[ZonePrice]:
    named = {same(zone.zone): zone for zone in zones}
    lifts: dict[str, dict[str, None]] = {}
    for code, zone in named.items():
        lifts[code], source = {code: None}, zone.fed_from
        while source:
            if same(source) in lifts[code]:
                raise zone.error("fed_from", "these zones feed one another in a circle.")
            lifts[code][same(source)], source = None, named[same(source)].fed_from

    def shared(code: str, cost: Fraction, measure: str) -> Fraction:
        served = total(getattr(named[each], measure) for each in named if code in lifts[each])
        if cost and not served:
            reason = f"it is zero here and above, so {dollars(rounded(cost))} can't be shared."
            raise named[code].error(measure, reason)
        return cost / served if cost else ZERO

    fixed = {code: shared(code, zone.fixed_cost, "accounts") / 12 for code, zone in named.items()}
    pumping = {code: shared(code, zone.pumping_cost, "volume") for code, zone in named.items()}
    return [
        ZonePrice(
            zone,
            rounded(total(fixed[lift] for lift in lifts[code])),
            rounded(total(pumping[lift] for lift in lifts[code]), places),
        )
        for code, zone in named.items()
    ]
