"""Reads a resolution's payment terms."""

from collections.abc import Collection

from tabular import values
from tabular.document import Node, Readers, by, read_fields
from tariffs.engine.terms import Base, Takes, Terms
from tariffs.formats.rate_file.schedules import one_of

_DAYS = (
    *("due_days", "due_day", "at_least_days", "due_day_of_next_month"),
    *("grace_days", "grace_day", "discount_days", "discount_day"),
)


def read_terms(node: Node, services: Collection[str]) -> Terms:
    def read_services(node: Node) -> frozenset[str]:
        for item in node.items():
            if item.text() not in services:
                raise item.error(f"{item.text()!r} is not one of the file's services.")
        return frozenset(item.text() for item in node.items())

    percent = by(lambda text: values.number(text.removesuffix("%").strip()))
    readers: Readers = {
        **dict.fromkeys(_DAYS, by(values.whole)),
        "next_business_day": by(values.yes_or_no),
        **dict.fromkeys(["late_fee", "late_threshold", "discount"], by(values.money)),
        **dict.fromkeys(["late_percent", "interest_percent", "discount_percent"], percent),
        "late_takes": by(one_of(Takes)),
        "late_on": by(one_of(Base)),
        **dict.fromkeys(["late_services", "discount_services"], read_services),
    }
    return Terms(**read_fields(node, readers))
