"""What the terms page asks, in an ordinance's words. A name in braces is a blank for that field."""

from collections.abc import Mapping
from decimal import Decimal
from string import Formatter
from typing import Any, NamedTuple

# The answer by which a resolution leaves a provision to the utility.
USUAL = "usual"


class Answer(NamedTuple):
    sentence: str
    # It needs one of these blanks filled.
    needs: tuple[str, ...] = ()
    # What it sets besides its blanks.
    sets: Mapping[str, Any] = {}
    # Further lines, whose blanks may stay empty.
    details: tuple[str, ...] = ()

    @property
    def blanks(self) -> list[str]:
        lines = (self.sentence, *self.details)
        return [name for line in lines for _, name, _, _ in Formatter().parse(line) if name]


# By provision: its question, and its answers by their keys.
QUESTIONS: dict[str, tuple[str, dict[str, Answer]]] = {
    "due": (
        "When is a bill due?",
        {
            "days": Answer("{due_days} days after the bill's date", ("due_days",)),
            "day": Answer(
                "On day {due_day} of the month, at least {at_least_days} days after the bill's "
                "date",
                ("due_day",),
            ),
            "next": Answer(
                "On day {due_day_of_next_month} of the month after the bill's date",
                ("due_day_of_next_month",),
            ),
        },
    ),
    "moved": (
        "What if that is a weekend or a federal holiday?",
        {
            "no": Answer("It is still due on that day", sets={"next_business_day": False}),
            "yes": Answer("It is due on the next business day", sets={"next_business_day": True}),
        },
    ),
    "grace": (
        "When is a payment late?",
        {
            "none": Answer("On the day after the due date", sets={"grace_days": 0}),
            "days": Answer("After {grace_days} days of grace", ("grace_days",)),
            "day": Answer("After grace through day {grace_day} of the month", ("grace_day",)),
        },
    ),
    "late": (
        "What does paying late cost?",
        {
            "none": Answer("Nothing", sets={"late_fee": Decimal(0)}),
            "yes": Answer(
                "A late fee (a penalty), or interest",
                ("late_fee", "late_percent", "interest_percent"),
                details=(
                    "A sum of ${late_fee}, once for each bill",
                    "{late_percent}% of {late_on}, once for each bill",
                    "With both a sum and a percentage, charge {late_takes}",
                    "Interest of {interest_percent}% a month on what is unpaid",
                    "{late_services}",
                ),
            ),
        },
    ),
    "threshold": (
        "Is a small shortfall let go?",
        {
            "none": Answer("No, any amount is late", sets={"late_threshold": Decimal(0)}),
            "yes": Answer(
                "Yes, if less than ${late_threshold} of the bill is unpaid", ("late_threshold",)
            ),
        },
    ),
    "discount": (
        "Is there a discount for paying on time?",
        {
            "none": Answer("No", sets={"discount": Decimal(0)}),
            "yes": Answer(
                "Yes, the net amount is less than the gross",
                ("discount", "discount_percent"),
                details=(
                    "Take off ${discount}, or {discount_percent}% of the bill",
                    "If it ends before the due date: within {discount_days} days of the bill's "
                    "date, or by day {discount_day} of the month",
                    "{discount_services}",
                ),
            ),
        },
    ),
}
