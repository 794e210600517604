"""Closing statements: showing one, and printing those that are to be mailed."""

from io import BytesIO

from django import forms
from django.http import FileResponse, Http404, HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse

from accounts.models import Account
from basics.figures import counted
from billing.statements import closings
from office.admin.base import Screen, posted


def statement(screen: Screen, request: HttpRequest, account: Account) -> FileResponse:
    if (closing := account.closing_statements.first()) is None:
        raise Http404
    pdf = BytesIO(closings.render_closing_statement(closing))
    return FileResponse(pdf, filename=closing.filename)


class _MailedForm(forms.Form):
    # Those that join the pile while these are being printed are not marked with them.
    printed = forms.RegexField(r"^\d{1,18}( \d{1,18})*$", widget=forms.HiddenInput, required=False)


def print_statements(screen: Screen, request: HttpRequest) -> HttpResponseBase:
    waiting = closings.list_to_mail()
    ids = list(waiting.values_list("pk", flat=True))
    if "pdf" in request.GET and ids:
        file = closings.print_closing_statements(waiting)
        return FileResponse(file, filename="closing-statements.pdf")
    form = _MailedForm(posted(request), initial={"printed": " ".join(map(str, ids))})
    if form.is_valid():
        try:
            count = closings.mark_mailed(form.cleaned_data["printed"].split())
        except forms.ValidationError as error:
            form.add_error(None, error)
        else:
            said = f"Marked {counted(count, 'closing statement')} as mailed."
            screen.message_user(request, said, "success")
            return redirect("admin:index")
    return screen.page(
        request,
        "ask",
        "Print and mail closing statements",
        form=form,
        verb="Mark as mailed",
        text=f"{counted(len(ids), 'closing statement')} to mail.",
        link=("?pdf", "Open them as one PDF.") if ids else None,
        back=reverse("admin:index"),
    )
