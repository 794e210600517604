"""A form whose boxes depend on what has been typed in it so far."""

from typing import Any

from django import forms
from django.http import QueryDict

from accounts import known
from accounts.models import Customer

_ACCOUNTS_NAMED = 2


class LiveForm(forms.Form):
    """Sent with `reload`, it is drawn again as it was typed, and nothing is checked or saved.

    `opening.js` does that after each pause in typing. With no script, a button does.
    """

    use_required_attribute = False

    def __init__(self, data: QueryDict | None, start: dict[str, Any] | None = None) -> None:
        self.typed: dict[str, Any] = dict(start or {}) if data is None else data.dict()
        self._sent = data or QueryDict()
        is_sent = data is not None and "reload" not in data
        # Boxes are added, and some filled in, after this. Both read from `typed`.
        super().__init__(None, label_suffix="")
        self.is_bound, self.data, self.initial = is_sent, self.typed, self.typed

    def peek(self, name: str) -> Any:
        """What a box holds, or None if that is not valid."""
        field = self.fields[name]
        try:
            return field.clean(field.widget.value_from_datadict(self.typed, {}, name))
        except forms.ValidationError:
            return None

    def add_boxes(self, name: str, label: str, choices: dict[str, str]) -> list[str]:
        """Adds a group of check boxes, and gives those that are checked."""
        self.fields[name] = forms.MultipleChoiceField(
            label=label, choices=choices, required=False, widget=forms.CheckboxSelectMultiple
        )
        checked = self.typed[name] = [each for each in self._sent.getlist(name) if each in choices]
        return checked

    def carry(self, name: str, value: str) -> str | None:
        """Puts a value in a hidden box, and gives what that held when the page was last drawn."""
        self.fields[name] = forms.CharField(required=False, widget=forms.HiddenInput, strip=False)
        before, self.typed[name] = self.typed.get(name), value
        return before

    def pick(self, name: str, label: str, new: str, found: dict[Any, str]) -> Any:
        """Offers records that were found, after a choice of none. Gives the one that is chosen."""
        choices = {"": new} | {str(record.pk): text for record, text in found.items()}
        self.fields[name] = forms.ChoiceField(
            label=label,
            choices=choices,
            required=False,
            widget=forms.RadioSelect,
            error_messages={"invalid_choice": "What was typed has changed, so choose again."},
        )
        chosen = next((each for each in found if str(each.pk) == self.typed.get(name)), None)
        if chosen is None and not (self.is_bound and self.typed.get(name)):
            self.typed[name] = ""
        return chosen

    def find_stored(self, name: str, records: Any) -> Any:
        """The record whose id a box holds."""
        text = str(self.typed.get(name) or "")
        is_id = text.isascii() and text.isdigit() and len(text) < 19
        return records.filter(pk=text).first() if is_id else None


def address_box(label: str, help_text: str = "") -> forms.Field:
    box = forms.Textarea({"rows": 2})
    return forms.CharField(
        label=label, help_text=help_text, max_length=300, required=False, widget=box
    )


def text_box(label: str, longest: int, help_text: str = "") -> forms.CharField:
    """The browser offers no earlier entry, since that would be another customer's."""
    box = forms.TextInput({"autocomplete": "off"})
    return forms.CharField(
        label=label, max_length=longest, help_text=help_text, required=False, widget=box
    )


class CustomerForm(LiveForm):
    """Takes down a new customer, and meanwhile offers those on file who may be the same."""

    name = text_box("Name", 150)
    phone = text_box("Phone", 40)
    email = forms.EmailField(
        max_length=254, required=False, widget=forms.EmailInput({"autocomplete": "off"})
    )
    mailing_address = address_box("Mailing address", "Only if it differs from the service address.")

    def __init__(self, data: QueryDict | None, start: dict[str, Any] | None = None) -> None:
        super().__init__(data, start)
        stored = self.find_stored("customer", Customer.objects)
        if stored and not self.typed.get("name"):
            self.typed["name"] = stored.name
        details = {name: self.peek(name) or "" for name in CustomerForm.base_fields}
        typed = Customer(**details)
        found = known.find_customers(typed)
        if stored and stored not in found and typed.name.lower() in stored.name.lower():
            found.insert(0, stored)
        described = _describe_customers(found)
        self.known: Customer | None = self.pick("customer", "On file", "A new customer", described)
        self.has_matches = bool(found or self.typed["customer"])
        self.person = self.known or typed


def _describe_customers(found: list[Customer]) -> dict[Customer, str]:
    stored = Customer.objects.prefetch_related("accounts__premises").in_bulk([c.pk for c in found])
    described = {}
    for customer in (stored[each.pk] for each in found):
        accounts = list(customer.accounts.all())
        places = [f"{a.number} at {a.premises}" for a in accounts[-_ACCOUNTS_NAMED:]]
        more = len(accounts) - len(places)
        held = "; ".join([*places, *([f"{more} more"] if more else [])]) or "no account"
        contact = ", ".join(filter(None, [customer.name, customer.phone, customer.email]))
        described[customer] = f"{contact} ({held})"
    return described
