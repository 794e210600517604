"""Fields for phrases, and for exact figures: SQLite would store a DecimalField as a float."""

from collections.abc import Callable
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from django import forms
from django.core.exceptions import ValidationError
from django.db import models

from basics.phrases import decode_phrase, encode_phrase
from tabular import values

if TYPE_CHECKING:
    _Field = models.Field[Any, Any]
    _TextField = models.TextField[str, str]
else:
    _Field = models.Field
    _TextField = models.TextField


class Typed(forms.CharField):
    """A box that is read as a file's cell is. `parse` raises ValueError with the reason."""

    def __init__(self, parse: Callable[[str], Any], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self._parse = parse

    def to_python(self, value: Any) -> Any:
        text = super().to_python(self.prepare_value(value))
        try:
            return self._parse(text) if text else None
        except ValueError as error:
            raise ValidationError(f"“{text}” {error}.") from None

    def prepare_value(self, value: Any) -> Any:
        return f"{value:f}" if isinstance(value, Decimal) else value


class TypedNumber(Typed):
    def widget_attrs(self, widget: forms.Widget) -> dict[str, Any]:
        return {"inputmode": "decimal"}


class ExactField(_Field):
    """A Decimal stored as text, with every digit as it was given. SQL can't sort or sum it."""

    empty_strings_allowed = False
    _parse = staticmethod(values.number)

    def get_internal_type(self) -> str:
        return "TextField"

    def from_db_value(self, value: Any, *_: Any) -> Decimal | None:
        return None if value is None else Decimal(value)

    def to_python(self, value: Any) -> Decimal | None:
        if isinstance(value, float):
            raise TypeError(f"{self.name} takes a Decimal, never a float.")
        return None if value is None else Decimal(value)

    def get_prep_value(self, value: Any) -> Any:
        return None if value is None else f"{self.to_python(value):f}"

    def formfield(self, *_: Any, **kwargs: Any) -> Any:
        return super().formfield(**{"form_class": TypedNumber, "parse": self._parse, **kwargs})


class MoneyField(ExactField):
    """Dollars as a Decimal in Python, and whole cents in the database."""

    _parse = staticmethod(values.money)

    def get_internal_type(self) -> str:
        return "BigIntegerField"

    def from_db_value(self, value: Any, *_: Any) -> Decimal | None:
        return None if value is None else Decimal(value).scaleb(-2)

    def get_prep_value(self, value: Any) -> Any:
        if (amount := self.to_python(value)) is None:
            return None
        if (cents := amount.scaleb(2)) != int(cents):
            raise ValueError(f"{self.name} takes whole cents, not {amount}.")
        return int(cents)


class PhraseField(_TextField):
    """A Phrase, stored as its code and values. SQL can't search or sort its English.

    A plain string is stored as a phrase that reads the same in every language. What version 0.1.0
    stored comes back as OldText, and is written as it was.
    """

    def from_db_value(self, value: str | None, *_: Any) -> str | None:
        return None if value is None else decode_phrase(value)

    def get_prep_value(self, value: Any) -> str | None:
        return None if value is None else encode_phrase(self.to_python(value))
