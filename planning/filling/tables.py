"""Writes a census into a study's tables. Costs, prices and the like stay as they were typed."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import Any

from basics.figures import counted
from planning.filling.census import BAND_MONTHS, INCLUDED, METER, MONTHS, OF_SEWER, VOLUME, Census
from planning.filling.layout import make_size
from planning.methods.allocation_rates import FACTS
from planning.methods.sheets import Document, leniently, same, typed
from planning.methods.water_inputs import find_limits
from planning.study import PARTS
from tariffs.engine.rates import PER_METER
from tariffs.engine.sizes import inches
from tariffs.engine.tariff import Tariff
from tariffs.engine.units import ratio


@dataclass
class Filler:
    document: Document
    census: Census
    adopted: Tariff
    unit: str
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
        if codes := [
            code for code in self.census.kinds("code", has_water=True) if code not in listed
        ]:
            names = ", ".join(map(self._spelled, codes))
            self.notes.append(f"{part} leaves out classes that it does not list: {names}.")

    def _allocation(self, part: Document, read: Any) -> None:
        listed = {same(row.customer_class or "") for row in read.customers}
        listed = (
            {*listed, same(read.irrigation_class)}
            if listed
            else set(self.census.kinds("code", has_water=True))
        )
        self._left_out("Allocation by function", listed)
        part["customers"] = []
        for code, account in self.census.kinds("code", "account", has_water=True):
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
        self._meters(part, read, codes)
        part["use"] = [row for code, name in codes.items() for row in self._use(code, name, read)]
        for row, code in zip(part.get("recycled", ()), recycled, strict=True):
            row["volume"] = self._volume(census.total(VOLUME, code=code))
        selling = [code for code in codes if census.total(VOLUME, code=code)]
        zones = {
            zone: None
            for code in selling
            for zone in census.kinds("zone", code=code, has_water=True)
            if zone
        }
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

    def _meters(self, part: Document, read: Any, codes: Mapping[str, str]) -> None:
        """An account whose meter has no size counts as the first size."""
        census = self.census
        found = {size for code in codes for size in census.sizes(code=code)} - {""}
        listed = [row.size for row in read.sizes]
        new = sorted(found.difference(listed), key=_inches) or ['5/8"'] * (not listed)
        for size in new:
            part["sizes"] = [*part.get("sizes", ()), make_size(size)]
        first, part["meters"] = [*listed, *new][0] or "", []
        for code, name in codes.items():
            counts: dict[str, Fraction] = defaultdict(Fraction)
            for size in census.sizes(code=code):
                counts[size or first] += census.average(METER + size, code=code)
            part["meters"] += (
                {"class": name, "size": size, "meters": typed(counts[size], 4)}
                for size in sorted(counts, key=_inches)
            )

    def _use(self, code: str, name: str, read: Any) -> Iterator[Document]:
        if not self.census.total(VOLUME, code=code):
            return
        areas = [row.area or "" for row in self._read("supply").areas]
        seasons = [row.season or "" for row in read.seasons]
        has_blocks = any(same(block.customer_class or "") == code for block in read.blocks)
        for area, season, size, top in self._find_bands(code, read):
            own = {"code": code, "area": area, "season": season, "size": size, "top": top}
            volume, included = (self.census.total(each, **own) for each in (VOLUME, INCLUDED))
            months = max(self.census.total(BAND_MONTHS, **own), Fraction(bool(volume), 10_000))
            row = {
                "class": name,
                "area": self._spelled(area, areas) if area else "",
                "season": self._spelled(season, seasons) if season else "",
                "size": size,
                "up_to": typed(top, 20) if top else "",
                "months": typed(months, 4) if has_blocks else "",
                "volume": self._volume(volume),
                "included": self._volume(included) if included else "",
            }
            yield {key: text for key, text in row.items() if text}

    def _find_bands(self, code: str, read: Any) -> list[tuple[str, str, str, Fraction | None]]:
        """With those that no bill fell in, or a band above them would seem to hold their limits."""
        kinds = set(self.census.kinds("area", "season", "size", "top", code=code, has_water=True))
        for *where, size, top in list(kinds):
            lower = (each for each in find_limits(read, code, size) if top is None or each < top)
            kinds |= {(*where, size, each) for each in lower}
        return sorted(kinds, key=lambda k: (*k[:2], _inches(k[2]), k[2], k[3] is None, k[3] or 0))

    def _sewer(self, part: Document, read: Any) -> None:
        census = self.census
        for row, given in zip(part["connections"], read.connections, strict=True):
            measure = METER + given.size if given.per == PER_METER else given.per
            count = census.average(OF_SEWER + measure, code=same(given.customer_class or ""))
            row["count"] = typed(count, 4)
        for code in {same(r.customer_class or "") for r in read.connections if r.per == PER_METER}:
            listed = {r.size for r in read.connections if same(r.customer_class or "") == code}
            if sizes := set(census.sizes(OF_SEWER + METER, code=code)) - listed:
                named = ", ".join(size or "no size" for size in sorted(sizes, key=_inches))
                self.notes.append(f"Sewer rates has no connections of {named} for class {code}.")
        counted_for = {(same(row.customer_class or ""), same(row.strength)) for row in read.users}
        volumes = dict.fromkeys(counted_for, Fraction())
        for code, strength in census.kinds("code", "strength", has_sewer=True):
            volume = census.total(OF_SEWER + VOLUME, code=code, strength=strength)
            key = (code, strength if (code, strength) in counted_for else "")
            if key in volumes:
                volumes[key] += volume
            elif volume and any(code == listed for listed, _ in counted_for):
                self.notes.append(f"Sewer rates has no users of strength “{strength}” in {code}.")
        for row, given in zip(part["users"], read.users, strict=True):
            key = same(given.customer_class or ""), same(given.strength)
            row["volume"] = self._volume(volumes[key])
        for row, given in zip(part.get("lift_stations", ()), read.lift_stations, strict=True):
            served = census.average(OF_SEWER + MONTHS, station=same(given.station or ""))
            row["accounts"] = typed(served, 4)

    def _pass_through(self, part: Document, read: Any) -> None:
        if "water" not in self.document:
            areas = [row.area or "" for row in self._read("supply").areas]
            part["sales"] = [
                {
                    **({"area": self._spelled(area, areas)} if area else {}),
                    "volume": self._volume(
                        self.census.total(VOLUME, area=area)
                        - self.census.total(INCLUDED, area=area)
                    ),
                }
                for area in sorted(self.census.kinds("area", has_water=True))
            ]


def _inches(size: str) -> float:
    return float(inches(size) or 0)
