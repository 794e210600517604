"""Figures travel as strings, since a JSON number may pass through a float."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Any

from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from tabular import values
from tariffs.engine.volume_rules import Role


class Parsed(serializers.CharField):
    """Read as a file's cell is. `parse` raises ValueError with the reason."""

    def __init__(self, parse: Callable[[str], Any] = values.amount, **kwargs: Any) -> None:
        super().__init__(**{"max_length": 100, **kwargs})
        self._parse = parse

    def run_validation(self, data: Any = serializers.empty) -> Any:
        if isinstance(data, int | float):
            raise serializers.ValidationError('Send it as a string, such as "12.50".')
        text = super().run_validation(data)
        try:
            return self._parse(text)
        except ValueError as error:
            raise serializers.ValidationError(f"{text!r} {error}.") from None


@extend_schema_field({"type": "string", "pattern": r"^-?\d+(\.\d+)?$", "example": "12.5"})
class Number(Parsed):
    def to_representation(self, value: Any) -> str:
        return f"{Decimal(value):f}"


@extend_schema_field({"type": "string", "pattern": r"^-?\d+\.\d\d$", "example": "48.50"})
class Money(Parsed):
    def to_representation(self, value: Any) -> str:
        return f"{Decimal(value) + 0:.2f}"


class RoleField(serializers.ChoiceField):
    def __init__(self) -> None:
        super().__init__([role.value for role in Role], help_text="What the meter measures.")


class Day(serializers.DateField):
    def to_internal_value(self, value: Any) -> date:
        if not 1900 <= (day := super().to_internal_value(value)).year < 2200:
            raise serializers.ValidationError("Check the year.")
        return day


def day_filter(field: str, lookup: str, text: str) -> Any:
    return filters.DateFilter(field, lookup, input_formats=["%Y-%m-%d"], help_text=text)


class Strict(serializers.Serializer[Any]):
    """A misspelled field is refused, where it would otherwise be dropped."""

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, dict) and (unknown := sorted(data.keys() - self.fields.keys())):
            raise serializers.ValidationError(
                {name: ["There is no such field."] for name in unknown}
            )
        return super().to_internal_value(data)
