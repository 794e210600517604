"""Form fields for the office's own pages."""

from typing import Any

from django import forms

from accounts.models import Utility
from billing import ledger
from tariffs.fields import TypedNumber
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
        super().__init__(ledger.positive_amount, **kwargs)
