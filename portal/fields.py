"""Form fields whose errors are in the visitor's language."""

from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from basics.fields import TypedNumber
from billing.ledger.entries import positive_amount
from tabular import values


class Quantity(TypedNumber):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(values.amount, **kwargs)

    def to_python(self, value: Any) -> Any:
        try:
            return super().to_python(value)
        except forms.ValidationError:
            message = gettext("Enter a number that is zero or more, such as 12 or 12.5.")
            raise forms.ValidationError(message) from None


def address(label: Any, **kwargs: Any) -> forms.Field:
    return forms.CharField(
        label=label, max_length=300, widget=forms.Textarea({"rows": 2}), **kwargs
    )


def phone() -> forms.Field:
    box = forms.TelInput({"autocomplete": "tel"})
    return forms.CharField(label=_("Phone"), max_length=40, required=False, widget=box)


class Dollars(TypedNumber):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(positive_amount, **kwargs)

    def to_python(self, value: Any) -> Any:
        try:
            return super().to_python(value)
        except forms.ValidationError:
            message = gettext("Enter dollars and cents, such as 48.50.")
            raise forms.ValidationError(message) from None
