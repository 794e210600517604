import secrets

from django import forms


class OnceForm(forms.Form):
    """Sent twice, it has the same `occasion` both times."""

    occasion = forms.SlugField(
        max_length=40, widget=forms.HiddenInput, initial=lambda: secrets.token_hex(16)
    )
