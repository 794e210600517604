"""Units and meter sizes, for models."""

from django.apps import apps
from django.core.exceptions import ValidationError

from basics.fields import ExactField, MoneyField
from tariffs.engine.sizes import canonical_size, parse_size, spell_out
from tariffs.engine.units import UNITS

# Released migrations find the two fields here.
__all__ = ["UNIT_CHOICES", "ExactField", "MoneyField", "clean_size"]

UNIT_CHOICES = [(unit, f"{name} ({unit})") for unit, name in UNITS.items()]


def clean_size(text: str, field: str) -> str:
    apart = []
    if (whole := spell_out(text)) != canonical_size(text):
        # The models import this module.
        rates = apps.get_model("tariffs", "Rate").objects.filter(meter_size=whole)
        apart = list(rates.values_list("meter_size", flat=True)[:1])
    try:
        return parse_size(text, apart)
    except ValueError as error:
        raise ValidationError({field: f"“{text}” {error}."}) from None
