"""The bank account that a customer gives, on the portal or through staff."""

import re
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from billing.payments.bank import numbers
from billing.payments.bank.consent import Details
from billing.payments.bank.nacha.records import plain

_DIGITS = {"inputmode": "numeric", "autocomplete": "off"}


class NeverShown(forms.TextInput):
    """What was typed in it is not sent back, even beside an error."""

    def format_value(self, value: Any) -> None:
        return None


class Routing(forms.CharField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(max_length=20, widget=forms.TextInput(_DIGITS), **kwargs)

    def clean(self, value: Any) -> str:
        if (text := numbers.digits(super().clean(value))) and not numbers.is_routing(text):
            raise forms.ValidationError(
                _("This is not a bank's routing number. Copy its nine digits from a check.")
            )
        return text


class AccountNumber(forms.CharField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(max_length=30, widget=NeverShown(_DIGITS), **kwargs)

    def clean(self, value: Any) -> str:
        if (text := numbers.digits(super().clean(value))) and not numbers.is_account(text):
            raise forms.ValidationError(_("An account number has from 4 to 17 digits."))
        return text


class BankForm(forms.Form):
    holder = forms.CharField(label=_("Name on the bank account"), max_length=100)
    kind = forms.ChoiceField(
        label=_("Kind of account"),
        choices=[
            ("checking", _("Personal checking")),
            ("savings", _("Personal savings")),
            ("business checking", _("Business checking")),
            ("business savings", _("Business savings")),
        ],
    )
    routing = Routing(
        label=_("Routing number"), help_text=_("The nine digits at the bottom left of a check.")
    )
    number = AccountNumber(
        label=_("Bank account number"),
        help_text=_("It follows the routing number. Leave out the number of the check."),
    )
    again = AccountNumber(label=_("Bank account number, again"))

    def clean_holder(self) -> str:
        name = " ".join(self.cleaned_data["holder"].split())
        if not re.search("[A-Z]", plain(name)):
            raise forms.ValidationError(_("Write the name in Latin letters, as your bank has it."))
        return name

    def clean(self) -> None:
        given = self.cleaned_data
        if not (given.get("number") and given.get("again")):
            return
        if given["number"] != given["again"]:
            self.add_error("number", _("The two account numbers differ. Type both again."))
        elif given["number"] == given.get("routing"):
            self.add_error("number", _("This is the routing number. Type the account's own."))

    def full_clean(self) -> None:
        super().full_clean()
        if self.is_bound and self.errors and self.cleaned_data.get("number"):
            self.add_error("number", _("For your safety we don't show this number. Type it again."))

    @property
    def details(self) -> Details:
        given = self.cleaned_data
        kind = {word: word in given["kind"] for word in ("savings", "business")}
        return Details(given["holder"], given["routing"], given["number"], **kind)
