"""A login's own settings, and its API tokens."""

from allauth.account.decorators import reauthentication_required
from allauth.mfa.utils import is_mfa_enabled
from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext_lazy as _

from accounts import audit
from accounts.models import Token
from portal.views.base import own_accounts, posted, private, visitor

_MOST_TOKENS = 20


@private
def settings(request: HttpRequest) -> HttpResponse:
    context = {"accounts": own_accounts(request), "second_factor": is_mfa_enabled(request.user)}
    return render(request, "portal/login.html", context)


class _TokenForm(forms.Form):
    name = forms.CharField(label=_("What it is for"), max_length=60)


@private
@reauthentication_required
def tokens(request: HttpRequest) -> HttpResponse:
    user, secret = visitor(request), ""
    own = Token.objects.filter(user=user)
    if "revoke" in request.POST:
        for token in (token for token in own if token.token_key == request.POST["revoke"]):
            audit.note(user, f"Revoked the API token {token}")
            token.delete()
            messages.success(request, _("The token is revoked."))
        return redirect("tokens")
    form = _TokenForm(posted(request))
    if form.is_valid() and own.count() >= _MOST_TOKENS:
        form.add_error(None, _("You have as many tokens as a login can. Revoke one first."))
    if form.is_valid() and own.filter(name=form.cleaned_data["name"]).exists():
        form.add_error("name", _("You already have a token with that name."))
    if form.is_valid():
        token, secret = Token.objects.create(user=user, name=form.cleaned_data["name"])
        audit.note(user, f"Made the API token {token}")
        form = _TokenForm()
    return render(request, "portal/tokens.html", {"form": form, "tokens": own, "secret": secret})
