"""Form fields for the office's own pages."""

from typing import Any

from django import forms

from accounts.models import Utility
from basics.fields import TypedNumber
from billing.ledger.entries import positive_amount
from tariffs.forms import Day


class PastDay(Day):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**{"initial": lambda: Utility.current().today(), **kwargs})

    def validate(self, value: Any) -> None:
        super().validate(value)
        if value and value > Utility.current().today():
            raise forms.ValidationError("This is after today.")


class Dollars(TypedNumber):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(positive_amount, **kwargs)
