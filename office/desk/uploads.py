"""Importing a file in the browser: upload it, match its columns if need be, preview, import."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django import forms
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect
from django.utils import timezone

from accounts import audit
from accounts.doubts import QuestionedError
from accounts.imports import Outcome, columns, reads
from accounts.models import ColumnMatch, Upload
from billing.ledger.openings import open_accounts
from billing.payments.files import PAYMENT_COLUMNS, import_payments
from billing.reports.downloads import send_table
from office.admin.base import Screen, posted, staff
from office.admin.questions import answers
from tabular.delimited import MEGABYTES
from tabular.files import FileError
from tabular.reader import HeaderError, Table
from tariffs.catalog import whole_tariff
from tariffs.engine.facts import FEE_FACTS, FEE_NUMBERS, METER_SIZE, SEASON, SERVICES
from tariffs.engine.units import UNITS

_ROWS_SHOWN = 5


def _account_columns() -> list[str]:
    tariff = whole_tariff()
    worked_out = {METER_SIZE, SEASON, SERVICES, *FEE_FACTS, *FEE_NUMBERS, *tariff.leak_facts}
    worked_out |= {name for name, fact in tariff.definitions.items() if fact.rule}
    facts = [name for name in tariff.facts if name not in worked_out]
    return list(dict.fromkeys([*columns.REQUIRED, *columns.KNOWN, *facts]))


@dataclass(frozen=True)
class _Kind:
    noun: str
    required: list[str]
    columns: Callable[[], list[str]]
    load: Callable[..., Outcome]
    advice: str


_KINDS = {
    "account": _Kind(
        "account",
        columns.REQUIRED,
        _account_columns,
        open_accounts,
        "Give a row for each meter. If you come from another system, give billed_through, where "
        "its last bill ended, and opening_balance.",
    ),
    "read": _Kind(
        "read",
        reads.REQUIRED,
        lambda: [*reads.REQUIRED, *reads.OPTIONAL],
        reads.import_reads,
        "A filled-in route sheet and Beacon and Aclara exports work as they are. For any other, "
        "you match its columns once.",
    ),
    "payment": _Kind(
        "payment",
        PAYMENT_COLUMNS,
        lambda: [*PAYMENT_COLUMNS, "method"],
        import_payments,
        "A payment that is already posted is left alone.",
    ),
}


class _FileForm(forms.Form):
    file = forms.FileField(max_length=200, help_text="CSV or xlsx.")

    def clean_file(self) -> Any:
        if self.cleaned_data["file"].size > MEGABYTES * 1_000_000:
            raise forms.ValidationError(f"The file is larger than {MEGABYTES} MB.")
        return self.cleaned_data["file"]


class _MatchForm(forms.Form):
    name = forms.CharField(label="The program that made the file", max_length=100)

    def __init__(self, data: Any, headings: list[str]) -> None:
        super().__init__(data)
        choices = [("", "None"), *((heading, heading) for heading in headings)]
        for column in [*reads.REQUIRED, *reads.OPTIONAL]:
            self.fields[column] = forms.ChoiceField(
                label=f"The column for {column}", choices=choices, required=column in reads.REQUIRED
            )

    def clean(self) -> None:
        chosen = [value for name, value in self.cleaned_data.items() if value and name != "name"]
        if len(set(chosen)) < len(chosen):
            raise forms.ValidationError("Choose a different column for each.")

    def save(self) -> None:
        data = dict(self.cleaned_data)
        name = data.pop("name")
        ColumnMatch.objects.create(name=name, layout={h: c for c, h in data.items() if h})


def upload(screen: Screen, request: HttpRequest) -> HttpResponseBase:
    kind = _KINDS[screen.opts.model_name]
    if "template" in request.GET:
        return send_table(f"{kind.noun}s", request.GET["template"], kind.columns(), [])
    if (chosen := request.GET.get("file", "")).isdecimal():
        own = Upload.objects.filter(kind=kind.noun, by=staff(request), pk=chosen[:18]).first()
        if own is None:
            raise Http404
        return _preview(screen, request, kind, own)
    form = _FileForm(posted(request), request.FILES or None)
    if form.is_valid():
        for stale in Upload.objects.filter(at__lt=timezone.now() - timedelta(1)):
            _discard(stale)
        file = form.cleaned_data["file"]
        own = Upload(kind=kind.noun, name=file.name, by=staff(request))
        own.file.save("upload", file)
        return redirect(f"{request.path}?file={own.pk}")
    return screen.page(request, "upload", f"Upload {kind.noun}s", form=form, kind=kind)


def _preview(screen: Screen, request: HttpRequest, kind: _Kind, own: Upload) -> HttpResponse:
    importing = "import" in request.POST
    options: dict[str, Any] = {}
    context: dict[str, Any] = {"kind": kind, "upload": own}
    if kind.noun == "read":
        unit = request.GET.get("unit")
        options = {"skip_unknown": "skip" in request.GET, "unit": unit if unit in UNITS else None}
        context |= {"units": UNITS, "unit": options["unit"]}
    with _on_disk(own) as path, audit.acting(f"Upload of {own.name}"):
        try:
            with transaction.atomic(), answers(request):
                outcome = kind.load(path, **options)
                transaction.set_rollback(not importing)
        except QuestionedError as questioned:
            context["questioned"] = questioned
        except FileError as error:
            first, *context["faults"] = str(error).replace(str(path), own.name).split("\n")
            context |= {"error": first, "may_skip": "is not a known meter" in str(error)}
            if isinstance(error, HeaderError) and kind.noun == "read":
                data = request.POST if "name" in request.POST else None
                if (match := _MatchForm(data, [])).is_valid():
                    match.save()
                    return redirect(request.get_full_path())
                context["match"] = match
        else:
            if importing:
                _discard(own)
                said = f"Imported {own.name}: {outcome.summary(kind.noun)}"
                screen.message_user(request, said, "success")
                return redirect("admin:index")
            table = reads.reads_table(path) if kind.noun == "read" else Table(path, kind.required)
            rows = [[r.cells.get(c, "") for c in table.columns] for r in islice(table, _ROWS_SHOWN)]
            context |= {
                "summary": outcome.summary(kind.noun),
                "warnings": list(outcome.warnings.items()),
                "header": table.columns,
                "rows": rows,
            }
    return screen.page(request, "preview", f"Preview of {own.name}", **context)


@contextmanager
def _on_disk(own: Upload) -> Iterator[Path]:
    with TemporaryDirectory() as folder:
        path = Path(folder) / "upload"
        with own.file.open() as source, path.open("wb") as copy:
            shutil.copyfileobj(source, copy)
        yield path


def _discard(own: Upload) -> None:
    own.file.delete(save=False)
    own.delete()
