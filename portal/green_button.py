"""An account's usage as a Green Button file: an Atom feed of NAESB's ESPI elements."""

from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime, time, timedelta
from fractions import Fraction
from typing import Any
from uuid import NAMESPACE_URL, uuid5
from xml.etree.ElementTree import Element, SubElement, register_namespace, tostring
from zoneinfo import ZoneInfo

from django.utils import timezone

from accounts.models import Account, Utility
from accounts.usage import Register, list_counted, midnight
from tariffs.engine.units import ratio

_ATOM, _ESPI = "{http://www.w3.org/2005/Atom}", "{http://naesb.org/espi}"
register_namespace("", _ATOM.strip("{}"))
register_namespace("espi", _ESPI.strip("{}"))

# ESPI's codes.
_WATER, _POTABLE, _DELTA_DATA, _FORWARD, _VOLUME, _ESTIMATED = 2, 9, 4, 1, 58, 8
_UOM = {"gal": 128, "cf": 119}
# Daylight saving time in the US: the second Sunday in March, and the first in November, at 2:00.
_DST_RULES, _NO_DST = ("B40E2000", "360E2000"), ("FFFFFFFF", "FFFFFFFF")


def feed(account: Account, registers: Sequence[Register], site: str) -> bytes:
    utility = Utility.current()
    zone, base = ZoneInfo(utility.time_zone), f"{site}/espi/1_1/resource"
    point, clock = f"{base}/UsagePoint/{account.pk}", f"{base}/LocalTimeParameters/1"
    root = Element(f"{_ATOM}feed")
    _label(root, f"{base}/Batch/{account.pk}", f"Water use for account {account.number}")
    SubElement(SubElement(root, f"{_ATOM}author"), f"{_ATOM}name").text = _printable(utility.name)
    hookup = {"ServiceCategory": {"kind": _WATER}}
    _entry(root, point, account.premises.address, hookup, f"{point}/MeterReading", clock)
    _entry(root, clock, utility.time_zone, _clock(zone))
    for register in list_counted(registers):
        if not (steps := list(register.steps())):
            continue
        reading = f"{point}/MeterReading/{register.hookup.pk}"
        kind, title = f"{base}/ReadingType/{register.hookup.pk}", f"Meter {register.meter.number}"
        unit = "cf" if register.meter.unit in ("cf", "ccf") else "gal"
        values = [Fraction(used) * ratio(register.meter.unit, unit) for _, _, used in steps]
        power = 0 if all(value.denominator == 1 for value in values) else -3
        _entry(root, reading, title, {}, f"{reading}/IntervalBlock", kind)
        measure = {"accumulationBehaviour": _DELTA_DATA, "commodity": _POTABLE}
        measure |= {"flowDirection": _FORWARD, "kind": _VOLUME, "powerOfTenMultiplier": power}
        _entry(root, kind, title, measure | {"uom": _UOM[unit]})
        readings = [
            {
                "ReadingQuality": [{"quality": _ESTIMATED}]
                if old.estimated or new.estimated
                else [],
                "timePeriod": _span(midnight(old), midnight(new), zone),
                "value": round(value * 10**-power),
            }
            for (old, new, _), value in zip(steps, values, strict=True)
        ]
        whole = _span(midnight(steps[0][0]), midnight(steps[-1][1]), zone)
        block = {"interval": whole, "IntervalReading": readings}
        _entry(root, f"{reading}/IntervalBlock/1", title, block)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True))


def _clock(zone: ZoneInfo) -> dict[str, Any]:
    year = timezone.now().year
    offsets = sorted(
        int((zone.utcoffset(datetime(year, month, 1)) or timedelta()).total_seconds())
        for month in (1, 7)
    )
    end, start = _DST_RULES if offsets[0] != offsets[1] else _NO_DST
    shift = offsets[1] - offsets[0]
    return {"dstEndRule": end, "dstOffset": shift, "dstStartRule": start, "tzOffset": offsets[0]}


def _span(start: date, end: date, zone: ZoneInfo) -> dict[str, int]:
    first, last = (int(datetime.combine(day, time(), zone).timestamp()) for day in (start, end))
    return {"duration": last - first, "start": first}


def _entry(root: Element, href: str, title: str, content: Mapping[str, Any], *related: str) -> None:
    """The element is named as its collection is, in `href`."""
    entry, collection = SubElement(root, f"{_ATOM}entry"), href.rpartition("/")[0]
    _label(entry, href, title)
    for relation, target in [("up", collection), *(("related", each) for each in related)]:
        SubElement(entry, f"{_ATOM}link", rel=relation, href=target)
    holder = SubElement(entry, f"{_ATOM}content", type="application/xml")
    _add(holder, collection.rpartition("/")[2], content)


def _label(parent: Element, href: str, title: str) -> None:
    now = timezone.now().astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    texts = {"id": uuid5(NAMESPACE_URL, href).urn, "title": _printable(title), "updated": now}
    for name, text in texts.items():
        SubElement(parent, _ATOM + name).text = text
    SubElement(parent, f"{_ATOM}link", rel="self", href=href)


def _add(parent: Element, name: str, content: Any) -> None:
    for each in content if isinstance(content, list) else [content]:
        element = SubElement(parent, _ESPI + name)
        if isinstance(each, Mapping):
            for child in each.items():
                _add(element, *child)
        else:
            element.text = str(each)


def _printable(text: str) -> str:
    """XML has no way to write most control characters."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
