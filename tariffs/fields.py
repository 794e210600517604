"""Units and meter sizes, for models."""

from django.core.exceptions import ValidationError

from basics.fields import ExactField, MoneyField
from tariffs.engine.sizes import parse_size
from tariffs.engine.units import UNITS

# Released migrations find the two fields here.
__all__ = ["UNIT_CHOICES", "ExactField", "MoneyField", "clean_size"]

UNIT_CHOICES = [(unit, f"{name} ({unit})") for unit, name in UNITS.items()]


def clean_size(text: str, field: str) -> str:
    try:
        return parse_size(text)
    except ValueError as error:
        raise ValidationError({field: f"“{text}” {error}."}) from None
