"""Writes a census into a study's tables. Costs, prices and the like stay as they were typed."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import Any

from basics.figures import counted, dollars
from planning.filling.census import BAND_MONTHS, METER, MONTHS, SEWER_VOLUME, VOLUME, Census
from planning.impact.tally import CHARGE, OLD, USAGE, Tally
from planning.methods.allocation_rates import FACTS
from planning.methods.sheets import Document, leniently, same, typed
from planning.study import PARTS
from tariffs.engine.rates import PER_METER
from tariffs.engine.sizes import inches
from tariffs.engine.tariff import Tariff
from tariffs.engine.units import ratio

# What such meters are commonly rated for, by inches. A utility's own may differ.
_GPM = {0.625: 20, 0.75: 30, 1: 50, 1.5: 100, 2: 160, 3: 300, 4: 500, 6: 1000, 8: 1600}


@dataclass
class Filler:
    document: Document
    census: Census
    adopted: Tariff
    unit: str
    # At the rates in force, with no tax among its charges.
    revenue: Tally
    # What each class was really billed for its water.
    billed: Mapping[str, Decimal]
    notes: list[str] = field(default_factory=list)

    def fill(self) -> None:
        for key in self.document:
            if method := getattr(self, f"_{key}", None):
                method(self.document[key], self._read(key))
        for name, bills in self.census.uncapped.items():
            self.notes.append(f"{counted(bills, 'bill')} had no {name}, so all their use counts.")

    def _read(self, key: str) -> Any:
        return leniently(PARTS[key].kind, self.document.get(key, {}))

    def _volume(self, volume: Fraction) -> str:
        return typed(volume, {"gal": 0, "cf": 0, "MG": 6, "af": 5}.get(self.unit, 3))

    def _spelled(self, code: str, among: Any = None) -> str:
        return next((each for each in among or self.adopted.classes if same(each) == code), code)

    def _left_out(self, part: str, listed: set[str]) -> None:
        if codes := [code for code in self.census.kinds("code") if code not in listed]:
            names = ", ".join(map(self._spelled, codes))
            self.notes.append(f"{part} leaves out classes that it does not list: {names}.")

    def _allocation(self, part: Document, read: Any) -> None:
        listed = {same(row.customer_class or "") for row in read.customers}
        listed = (
            {*listed, same(read.irrigation_class)} if listed else set(self.census.kinds("code"))
        )
        self._left_out("Allocation by function", listed)
        part["customers"] = []
        for code, account in self.census.kinds("code", "account"):
            if code in listed:
                own = {"code": code, "account": account}
                volume = self.census.total(VOLUME, **own) * ratio(self.unit, "MG")
                averages = {name: self.census.average(name, **own) for name in FACTS}
                part["customers"].append(
                    {
                        "name": account[:100] or self.adopted.classes[self._spelled(code)],
                        "class": self._spelled(code),
                        "accounts": typed(self.census.average(MONTHS, **own), 6),
                        "volume": typed(volume, 6),
                        **{name: typed(value, 6) for name, value in averages.items() if value},
                    }
                )
        if read.irrigation_class:
            income = self.billed.get(same(read.irrigation_class), 0)
            part["irrigation_income"] = typed(Fraction(income), 2)

    def _water(self, part: Document, read: Any) -> None:
        census = self.census
        codes = {
            same(row.customer_class): row.customer_class
            for row in read.classes
            if row.customer_class
        }
        recycled = [same(row.customer_class or "") for row in read.recycled]
        self._left_out("Water rates", {*codes, *recycled})
        part["meters"] = [
            {
                "class": name,
                "size": size,
                "meters": typed(census.average(METER + size, code=code), 4),
            }
            for code, name in codes.items()
            for size in sorted(census.sizes(code=code), key=_inches)
        ]
        known = {row.size for row in read.sizes}
        for size in sorted({row["size"] for row in part["meters"]} - known, key=_inches):
            gpm = {"gpm": str(_GPM[_inches(size)])} if _inches(size) in _GPM else {}
            part["sizes"] = [*part.get("sizes", ()), {"size": size, **gpm, "illustrative": "yes"}]
        part["use"] = [row for code, name in codes.items() for row in self._use(code, name, read)]
        for row, code in zip(part.get("recycled", ()), recycled, strict=True):
            row["volume"] = self._volume(census.total(VOLUME, code=code))
        selling = [code for code in codes if census.total(VOLUME, code=code)]
        zones = {zone: None for code in selling for zone in census.kinds("zone", code=code) if zone}
        listed = [same(row.zone or "") for row in read.zones]
        rows = part.get("zones", [])
        rows += [
            {"zone": self._spelled(z, self.adopted.zones)} for z in sorted(zones) if z not in listed
        ]
        for row in rows:
            own = [{"code": code, "zone": same(row.get("zone", ""))} for code in selling]
            row["accounts"] = typed(sum((census.average(MONTHS, **o) for o in own), Fraction()), 4)
            row["volume"] = self._volume(sum((census.total(VOLUME, **o) for o in own), Fraction()))
        part["zones"] = rows
        self._not_priced(read)

    def _not_priced(self, read: Any) -> None:
        """What the classes pay now that the study would drop, or would leave on top."""
        by_zone = {same(read.zone_charge): "fixed_cost", same(read.pumping_charge): "pumping_cost"}
        names = {same(name) for part in (read, self._read("sewer")) for name in _charges(part)}
        codes = {same(row.customer_class or "") for row in read.classes}
        for name in self.revenue.charges():
            own = (code for code in self.adopted.classes if same(code) in codes)
            if not (paid := sum(self.revenue.dollars(OLD, CHARGE, c, name) for c in own)):
                continue
            brings = f"“{name}” brings {dollars(Decimal(paid))} a year"
            if (cost := by_zone.get(same(name))) and not any(getattr(z, cost) for z in read.zones):
                self.notes.append(f"{brings}. Give its costs under Zones, or it will be zero.")
            elif same(name) not in names and not read.plan_service:
                self.notes.append(
                    f"{brings}, and Water rates does not price it. If it pays for those costs, "
                    "enter it among them as a negative amount."
                )

    def _use(self, code: str, name: str, read: Any) -> Iterator[Document]:
        areas = [row.area or "" for row in self._read("supply").areas]
        seasons = [row.season or "" for row in read.seasons]
        has_blocks = any(same(block.customer_class or "") == code for block in read.blocks)
        kinds = self.census.kinds("area", "season", "top", code=code)
        for area, season, top in sorted(kinds, key=lambda k: (*k[:2], k[2] is None, k[2] or 0)):
            own = {"code": code, "area": area, "season": season, "top": top}
            months = max(self.census.total(BAND_MONTHS, **own), Fraction(1, 10_000))
            row = {
                "class": name,
                "area": self._spelled(area, areas) if area else "",
                "season": self._spelled(season, seasons) if season else "",
                "up_to": typed(top, 20) if top else "",
                "months": typed(months, 4) if has_blocks else "",
                "volume": self._volume(self.census.total(VOLUME, **own)),
            }
            if self.census.total(VOLUME, code=code):
                yield {key: text for key, text in row.items() if text}

    def _sewer(self, part: Document, read: Any) -> None:
        census = self.census
        for row, given in zip(part["connections"], read.connections, strict=True):
            measure = METER + given.size if given.per == PER_METER else given.per
            own = {"code": same(given.customer_class or ""), "has_sewer": True}
            row["count"] = typed(census.average(measure, **own), 4)
        for code in {same(r.customer_class or "") for r in read.connections if r.per == PER_METER}:
            listed = {r.size for r in read.connections if same(r.customer_class or "") == code}
            if sizes := set(census.sizes(code=code, has_sewer=True)) - listed:
                named = ", ".join(sorted(sizes, key=_inches))
                self.notes.append(f"Sewer rates has no connections of {named} for class {code}.")
        counted_for = {(same(row.customer_class or ""), same(row.strength)) for row in read.users}
        volumes = dict.fromkeys(counted_for, Fraction())
        for code, strength in census.kinds("code", "strength", has_sewer=True):
            volume = census.total(SEWER_VOLUME, code=code, strength=strength, has_sewer=True)
            key = (code, strength if (code, strength) in counted_for else "")
            if key in volumes:
                volumes[key] += volume
            elif volume and any(code == listed for listed, _ in counted_for):
                self.notes.append(f"Sewer rates has no users of strength “{strength}” in {code}.")
        for row, given in zip(part["users"], read.users, strict=True):
            key = same(given.customer_class or ""), same(given.strength)
            row["volume"] = self._volume(volumes[key])
        for row, given in zip(part.get("lift_stations", ()), read.lift_stations, strict=True):
            served = census.average(MONTHS, station=same(given.station or ""), has_sewer=True)
            row["accounts"] = typed(served, 4)

    def _plan(self, part: Document, read: Any) -> None:
        for row, given in zip(part["services"], read.services, strict=True):
            names = {same(name) for name in given.charges}
            own = [name for name in self.revenue.charges() if not names or same(name) in names]
            cents = sum(self.revenue.sum(OLD, CHARGE, charge=name) for name in own)
            if names or len(read.services) == 1:
                row["rate_revenue"] = typed(Fraction(cents, 100), 0)
                self._other_revenue(same(given.service or ""), own)
            else:
                self.notes.append(f"Name the charges of {given.service}, and fill it again.")

    def _other_revenue(self, service: str, charges: list[str]) -> None:
        """For each part that recovers the service's revenue, what it leaves to other charges."""
        for key, listing in (("water", "classes"), ("sewer", "connections")):
            if (read := self._read(key)).plan_service and same(read.plan_service) == service:
                codes = {same(row.customer_class or "") for row in getattr(read, listing)}
                names = set(map(same, _charges(read)))
                cents = sum(
                    amount
                    for (_, code, measure, name), amount in self.revenue.items()
                    if measure == CHARGE and name in charges
                    if same(code) not in codes or same(name) not in names
                )
                self.document[key]["other_rate_revenue"] = typed(Fraction(cents, 100), 0)

    def _shortage(self, part: Document, read: Any) -> None:
        if "water" not in self.document:
            part["usage_revenue"] = typed(Fraction(self.revenue.dollars(OLD, USAGE)), 0)
            part["fixed_revenue"] = typed(Fraction(self.revenue.fixed(OLD)), 0)

    def _pass_through(self, part: Document, read: Any) -> None:
        if "water" not in self.document:
            areas = [row.area or "" for row in self._read("supply").areas]
            part["sales"] = [
                {
                    **({"area": self._spelled(area, areas)} if area else {}),
                    "volume": self._volume(self.census.total(VOLUME, area=area)),
                }
                for area in sorted(self.census.kinds("area"))
            ]


def _charges(read: Any) -> list[str]:
    """The names of those that a part prices."""
    return [name for cell, name in vars(read).items() if cell.endswith("_charge")]


def _inches(size: str) -> float:
    return float(inches(size) or 0)
