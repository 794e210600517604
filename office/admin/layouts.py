from dataclasses import replace
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from accounts.layouts import list_shipped
from accounts.models import SavedLayout
from office.admin.base import Screen, page_of, posted
from office.downloads import named_file
from office.layouts.columns import check_columns
from office.layouts.editor import edit_layout
from office.uploaded import DataFile, store_upload
from tabular.files import FileError, text_of
from tabular.layouts import Layout, dump_layout, read_layout
from tabular.layouts.model import ROUTE

_ADD, _CHANGE = "accounts.add_savedlayout", "accounts.change_savedlayout"


class _SampleForm(forms.Form):
    purpose = forms.ChoiceField(label="What the file holds", choices=SavedLayout.Purpose)
    file = DataFile(label="A sample of the file", required=False)

    def __init__(self, request: HttpRequest, saved: SavedLayout | None = None) -> None:
        purpose = saved.purpose if saved else request.GET.get("for")
        super().__init__(posted(request), request.FILES or None, initial={"purpose": purpose})
        self.fields["purpose"].disabled = bool(saved)
        self._request, self._saved = request, saved

    def clean(self) -> None:
        if not self.errors and self.cleaned_data["purpose"] != ROUTE:
            if not self.cleaned_data["file"]:
                self.add_error("file", "Choose a file. Only a route's layout needs none.")

    def open_editor(self) -> HttpResponse:
        query = {"for": (purpose := self.cleaned_data["purpose"])}
        if file := self.cleaned_data["file"]:
            query["file"] = store_upload(self._request, purpose, file).pk
        if self._saved:
            query["saved"] = self._saved.pk
        return redirect(reverse("admin:savedlayout_edit", query=query))


class _SharedForm(forms.Form):
    file = forms.FileField(label="The layout's YAML file", required=False)
    shipped = forms.ChoiceField(label="Or start from one that comes with Curbstop", required=False)
    name = forms.CharField(max_length=100, required=False, help_text="If empty, it keeps its own.")

    def __init__(self, *data: Any) -> None:
        super().__init__(*data)
        self._shipped = {layout.name: layout for layout in list_shipped()}
        self.fields["shipped"].choices = [("", ""), *zip(self._shipped, self._shipped, strict=True)]  # type: ignore[attr-defined]

    def clean(self) -> None:
        if self.errors:
            return
        layout = self._read()
        self.layout = replace(layout, name=self.cleaned_data["name"] or layout.name)
        if SavedLayout.objects.filter(name=self.layout.name).exists():
            self.add_error("name", f"There is already a layout named {self.layout.name}.")

    def _read(self) -> Layout:
        if not (file := self.cleaned_data["file"]):
            if not self.cleaned_data["shipped"]:
                raise forms.ValidationError("Choose a file.")
            return self._shipped[self.cleaned_data["shipped"]]
        try:
            check_columns(layout := read_layout(text_of(file, file.name, 1), file.name), file.name)
        except FileError as error:
            raise forms.ValidationError(str(error)) from None
        return replace(layout, name=layout.name or file.name.rpartition(".")[0][:100] or "Layout")


class _TextForm(forms.ModelForm):  # type: ignore[type-arg]
    def clean_text(self) -> Any:
        try:
            check_columns(read_layout(self.cleaned_data["text"], "The layout"), "The layout")
        except FileError as error:
            raise forms.ValidationError(str(error)) from None
        return self.cleaned_data["text"]


def _load(screen: Screen, request: HttpRequest) -> HttpResponse:
    form = _SharedForm(*((request.POST, request.FILES) if request.method == "POST" else ()))
    if form.is_valid():
        layout = form.layout
        own = {"purpose": layout.purpose, "text": dump_layout(layout)}
        saved = SavedLayout.objects.get_or_create(name=layout.name, defaults=own)[0]
        screen.message_user(request, f"Saved the layout {saved}.", "success")
        return redirect(page_of(saved))
    text = "Another utility that uses the same program can download its layout and send it to you."
    back = reverse("admin:accounts_savedlayout_changelist")
    context = {"form": form, "verb": "Save", "text": text, "back": back}
    return screen.page(request, "ask", "Load a shared layout", **context)


def _download(screen: Screen, request: HttpRequest, saved: SavedLayout) -> HttpResponse:
    return named_file(dump_layout(saved.layout).encode(), saved.name, "yaml")


def _try(screen: Screen, request: HttpRequest, saved: SavedLayout) -> HttpResponse:
    if (form := _SampleForm(request, saved)).is_valid():
        return form.open_editor()
    text = "The editor shows how this layout reads a file of yours. Nothing in it is imported."
    return screen.ask(request, saved, form, "Open the editor", text)


@admin.register(SavedLayout)
class LayoutScreen(Screen):
    form = _TextForm
    list_display = ["name", "purpose", "editor", "download"]
    fields = ["name", "purpose", "editor", "download", "text"]
    readonly_fields = ["purpose", "editor", "download"]
    list_before_template = "admin/office/layouts/tools.html"
    tools = {"edit": (edit_layout, ""), "load": (_load, _ADD)}
    record_pages = {"download": (_download, ""), "try": (_try, _CHANGE)}

    @admin.display(description="Change")
    def editor(self, saved: SavedLayout) -> str:
        return self.link("Open in the editor", "try", saved)

    @admin.display(description="Share")
    def download(self, saved: SavedLayout) -> str:
        return self.link("Download", "download", saved)

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        field = super().formfield_for_dbfield(db_field, request, **kwargs)
        if db_field.name == "text":
            field.widget.attrs |= {"data-code": "", "spellcheck": "false"}
        return field

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        self.require(self.has_add_permission(request))
        if (form := _SampleForm(request)).is_valid():
            return form.open_editor()
        text = (
            "A layout says how another program's file is laid out. Curbstop guesses from a sample, "
            "and you correct it. Nothing in the sample is imported."
        )
        back = reverse("admin:accounts_savedlayout_changelist")
        context = {"form": form, "verb": "Open the editor", "text": text, "back": back}
        return self.page(request, "ask", "Make a layout", **context)
