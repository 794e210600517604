"""Rate files in and out, and the signed documents."""

from dataclasses import replace
from pathlib import PurePath
from typing import Any

from django import forms
from django.db import transaction
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from accounts.models import Utility
from office.admin.base import Screen, page_of, posted, staff
from office.downloads import named_file
from office.rates.page import Page
from tabular.files import FileError, text_of
from tariffs import resolutions
from tariffs.catalog import adopted_tariff
from tariffs.engine.errors import RateError
from tariffs.engine.tariff import Tariff
from tariffs.formats import MEGABYTES, parse_tariff
from tariffs.formats.owrs import writer as owrs
from tariffs.formats.rate_file import writer as rate_file
from tariffs.forms import Day

_DOCUMENT_MEGABYTES = 25
_DOCUMENTS = {b"%PDF-": "pdf", b"\x89PNG": "png", b"\xff\xd8\xff": "jpg"}


class _UploadForm(forms.Form):
    file = forms.FileField(
        help_text=f"A Curbstop rate file or an OWRS file, of up to {MEGABYTES} MB."
    )
    replace = forms.BooleanField(label="Replace a draft of the same name", required=False)


def upload(screen: Screen, request: HttpRequest) -> HttpResponse:
    screen.require(screen.has_add_permission(request))
    form = _UploadForm(posted(request), request.FILES or None)
    if not screen.has_change_permission(request):
        del form.fields["replace"]
    if form.is_valid():
        file, replacing = form.cleaned_data["file"], form.cleaned_data.get("replace", False)
        try:
            tariff = parse_tariff(text_of(file, file.name, MEGABYTES))
            loaded = resolutions.load(tariff, file.name, staff(request), replacing=replacing)
        except (FileError, RateError) as error:
            form.add_error(
                None, str(error).replace("Use --replace", "Check the box below").splitlines()
            )
        else:
            for each in loaded:
                screen.message_user(request, str(each), "success")
            return redirect(page_of(loaded[-1].row))
    back = reverse("admin:tariffs_resolution_changelist")
    text = "Each resolution in the file is saved as a draft, for you to check and adopt."
    return screen.page(
        request, "ask", "Upload a rate file", form=form, verb="Upload", text=text, back=back
    )


def download_adopted(screen: Screen, request: HttpRequest) -> HttpResponse:
    screen.require(screen.has_view_permission(request))
    if not (tariff := adopted_tariff()).resolutions:
        screen.message_user(request, "No rates are adopted yet.", "warning")
        return redirect("admin:tariffs_resolution_changelist")
    return named_file(rate_file.write(_named(tariff)).encode(), "adopted rates", "yaml")


def download(page: Page) -> HttpResponse:
    own = replace(page.adopted, resolutions=(page.resolution,))
    return named_file(rate_file.write(_named(own)).encode(), page.row.name, "yaml")


class _OwrsForm(forms.Form):
    on = Day(label="The rates in force on")


def download_owrs(page: Page) -> HttpResponse:
    form = _OwrsForm({"on": page.request.GET.get("on") or page.row.effective})
    text, notes = "", list[str]()
    if form.is_valid():
        try:
            text, notes = owrs.write(_named(page.tariff), page.resolution, form.cleaned_data["on"])
        except RateError as error:
            notes = str(error).splitlines()
    if text and "download" in page.request.GET:
        return named_file(text.encode(), page.row.name, "owrs")
    return page.render("owrs", form=form, notes=notes, ready=bool(text))


class _AttachForm(forms.Form):
    file = forms.FileField(help_text=f"A PDF, JPEG or PNG of up to {_DOCUMENT_MEGABYTES} MB.")

    def clean_file(self) -> Any:
        file = self.cleaned_data["file"]
        if (file.size or 0) > _DOCUMENT_MEGABYTES * 1_000_000:
            raise forms.ValidationError(f"This is over the limit of {_DOCUMENT_MEGABYTES} MB.")
        start = file.read(8)
        self.extension = next((e for mark, e in _DOCUMENTS.items() if start.startswith(mark)), "")
        if not self.extension:
            raise forms.ValidationError("This is not a PDF, JPEG or PNG. Save or scan it as one.")
        return file


@transaction.atomic
def attach(page: Page) -> HttpResponse:
    form, row, by = (
        _AttachForm(posted(page.request), page.request.FILES or None),
        page.row,
        staff(page.request),
    )
    if form.is_valid():
        file = form.cleaned_data["file"]
        name, file.name = file.name, f"{row.pk}.{form.extension}"
        row.attachments.create(name=name, file=file, by=by)
        row.revisions.create(action=f"Attached {name}.", by=by)
        return page.done(f"Attached {name}.")
    text = "Keep the signed resolution with its rates. Once they are adopted, it can't be removed."
    return page.ask(form, "Attach", text)


def attachment(page: Page, pk: int) -> HttpResponseBase:
    document = get_object_or_404(page.row.attachments, pk=pk)
    if page.request.method == "POST":
        page.screen.require(page.may["edit"])
        with resolutions.editing(page.row, by := staff(page.request), ""):
            document.delete()
            page.row.revisions.create(action=f"Removed {document.name}.", by=by)
        return page.done(f"Removed {document.name}.")
    if not document.file.storage.exists(document.file.name):
        raise Http404
    # Under the extension of what it holds, whatever it was called.
    name = PurePath(document.name).stem + PurePath(document.file.name).suffix
    return FileResponse(document.file.open(), as_attachment=True, filename=name)


def _named(tariff: Tariff) -> Tariff:
    return replace(tariff, utility=Utility.current().name)
