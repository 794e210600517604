"""The page that makes a layout from a sample file, or changes a saved one."""

from collections import Counter
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from django.db import IntegrityError, transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from accounts.imports.columns import REQUIRED
from accounts.models import Account, SavedLayout, Upload
from office.admin.base import Screen, page_of, staff
from office.layouts import fitting, guessing
from office.layouts.boxes import AT, RECORD, read_boxes
from office.layouts.columns import NEEDED, Column, list_columns
from office.layouts.draft import NONE, Draft, Pick, build_layout, make_draft
from office.layouts.fitting import Columns
from office.layouts.preview import Preview, preview_reading, preview_writing
from office.layouts.sample import MOST_CODES, Sample, Survey
from office.uploaded import find_upload, name_kind, on_disk
from tabular.files import FileError
from tabular.layouts import Layout, dump_layout
from tabular.layouts.model import PURPOSES, ROUTE

_SPARE_ROWS, _LINES_SHOWN, _BLANK_RULER = 2, 8, 200


def edit_layout(screen: Screen, request: HttpRequest) -> HttpResponse:
    """The address has `for`, and may have a `file` and the `saved` layout to change."""
    purpose, number = request.GET.get("for", ""), request.GET.get("saved", "")
    if purpose not in PURPOSES or (number and not number.isdecimal()):
        raise Http404
    saved = get_object_or_404(SavedLayout, pk=number[:18], purpose=purpose) if number else None
    screen.require(staff(request).has_perm(f"accounts.{'change' if saved else 'add'}_savedlayout"))
    if not (upload := find_upload(request, purpose)) and purpose != ROUTE:
        raise Http404
    with on_disk(upload) if upload else nullcontext() as path:
        try:
            return _edit(screen, request, purpose, saved, upload, path)
        except FileError as error:
            said = str(error).replace(str(path), upload.name if upload else "")
            screen.message_user(request, said, "error")
            return redirect(page_of(saved) if saved else "admin:accounts_savedlayout_add")


def _edit(
    screen: Screen,
    request: HttpRequest,
    purpose: str,
    saved: SavedLayout | None,
    upload: Upload | None,
    path: Path | None,
) -> HttpResponse:
    sample, columns = Sample(path), list_columns(purpose)
    draft = _open_draft(request, purpose, saved, sample, columns)
    survey = fitting.fit_draft(draft, sample, columns)
    lacking, preview, error = _list_lacking(draft), Preview(), ""
    try:
        layout = build_layout(draft, columns)
        reads = path and purpose != ROUTE
        preview = (
            preview_reading(path, layout, columns) if path and reads else preview_writing(layout)
        )
        if "save" in request.POST and not (error := _object(draft, columns)):
            return _save(screen, request, layout, saved, upload)
    except FileError as fault:
        error = str(fault).replace(str(path), upload.name if upload else "")
    except IntegrityError:
        error = f"There is already a layout named {draft.name}. Give this one another name."
    spare = _offer_spare(draft, lacking, columns) if purpose != ROUTE else []
    shown = [
        _show_pick(at, pick, at >= len(draft.picks), draft, sample, survey, columns)
        for at, pick in enumerate([*draft.picks, *spare])
    ]
    context = {
        "draft": draft,
        "upload": upload,
        "sample": sample,
        "writes": purpose == ROUTE,
        "columns": columns,
        "places": sample.list_places(draft),
        "picks": [each for each in shown if not each["is_extra"]],
        "extras": [each for each in shown if each["is_extra"]],
        "coded": [each for each in shown if each["codes"]],
        "types": list(_show_types(draft, sample, survey)),
        "ruler": _show_ruler(draft, sample, purpose),
        "formats": guessing.DATE_FORMATS,
        "lacking": [" or ".join(columns[n].label for n in names) for names in lacking],
        "unmatched": sum(not ours for pick in draft.used for ours in pick.codes.values()),
        "preview": preview,
        "error": error,
        "none": NONE,
    }
    title = f"Layout: {saved}" if saved else "Make a layout"
    return screen.page(request, "layouts/editor", title, **context)


def _open_draft(
    request: HttpRequest, purpose: str, saved: SavedLayout | None, sample: Sample, columns: Columns
) -> Draft:
    if request.method == "POST":
        draft = read_boxes(request.POST, purpose)
        shown = request.POST.get("shown", "").partition(" ")
        if draft.sheet != shown[2]:
            draft.shape, draft.top = sample.guess_shape(draft.sheet)
        elif draft.shape != shown[0]:
            guessed, top = sample.guess_shape(draft.sheet)
            draft.top = top if guessed == draft.shape else 0
        else:
            sample.open(draft)
            return draft
    elif saved:
        if (resumed := make_draft(saved.layout, columns)) is None:
            raise FileError("This layout says more than the editor has boxes for. Change its text.")
        fitting.resume_draft(resumed, saved.layout, sample)
        return resumed
    else:
        sheet = sample.sheets[0] if len(sample.sheets) > 1 else ""
        shape, top = sample.guess_shape(sheet)
        draft = Draft(purpose, shape, top=top, sheet=sheet)
    fitting.start_draft(draft, sample)
    if purpose == ROUTE:
        draft.delimiter = sample.start.delimiter.strip(",")
        draft.length = sample.measure(draft) if draft.shape == "fixed" else 0
    return draft


def _offer_spare(draft: Draft, lacking: list[tuple[str, ...]], columns: Columns) -> list[Pick]:
    """Empty lines, the first of them for what is lacking and could be the same in every row."""
    given, wanted = {pick.target for pick in draft.picks}, [names[0] for names in lacking]
    if draft.purpose == "accounts" and {"meter", "service_address"} <= given:
        wanted += ["unit", "meter_size"]
    usual = [n for n in wanted if n not in given and columns[n].kind in ("date", "code")]
    return [Pick("", name) for name in [*usual, *[""] * _SPARE_ROWS]]


def _list_lacking(draft: Draft) -> list[tuple[str, ...]]:
    """A file that updates accounts needs only their numbers, and one that opens them needs more."""
    given, needed = {pick.target for pick in draft.used}, NEEDED[draft.purpose]
    if draft.purpose == "accounts" and ("service_address" in given or not Account.objects.exists()):
        needed = [(name,) for name in REQUIRED]
    return [names for names in needed if given.isdisjoint(names)]


def _object(draft: Draft, columns: Columns) -> str:
    given = {pick.target for pick in draft.used}
    for names in NEEDED[draft.purpose]:
        if given.isdisjoint(names):
            return f"It is not saved, because no column is the {columns[names[0]].label.lower()}."
    return "" if draft.name else "Give the layout a name."


def _save(
    screen: Screen,
    request: HttpRequest,
    layout: Layout,
    saved: SavedLayout | None,
    upload: Upload | None,
) -> HttpResponse:
    saved = saved or SavedLayout(purpose=layout.purpose)
    saved.name, saved.text = layout.name, dump_layout(layout)
    # A second click finds its layout saved.
    if saved.pk or not SavedLayout.objects.filter(name=saved.name, text=saved.text).exists():
        with transaction.atomic():
            saved.save()
    screen.message_user(request, f"Saved the layout {saved}.", "success")
    if upload and "then" in request.GET:
        query = {"file": upload.pk, "layout": saved.name, "back": request.GET.get("back", "")}
        return redirect(reverse(f"admin:{name_kind(layout.purpose)}_upload", query=query))
    return redirect("admin:accounts_savedlayout_changelist")


def _show_pick(
    at: int,
    pick: Pick,
    is_spare: bool,
    draft: Draft,
    sample: Sample,
    survey: Survey,
    columns: Columns,
) -> dict[str, Any]:
    column, counts = columns.get(pick.target, Column("")), survey.codes.get(pick.place, Counter())
    texts = fitting.list_texts(draft, sample, pick) if pick.place else []
    codes = sorted(pick.codes.items()) if column.kind == "code" else []
    return {
        "box": f"p{at}-",
        "pick": pick,
        "column": column,
        "is_extra": pick.is_extra or is_spare,
        "origin": RECORD + pick.record if pick.record else pick.place and AT + pick.place,
        "label": _label(draft, pick.place),
        "examples": list(dict.fromkeys(texts))[:3],
        "codes": [(code, ours, counts[code]) for code, ours in codes],
        "too_many": len(counts) > MOST_CODES,
    }


def _label(draft: Draft, place: str) -> str:
    words = {"fixed": "Positions " if "-" in place else "Position ", "numbered": "Column "}
    return words.get(draft.shape, "") + place


def _show_types(draft: Draft, sample: Sample, survey: Survey) -> Iterator[dict[str, Any]]:
    for at, (code, own) in enumerate(draft.types.items()):
        example = (sample.start.delimiter or " | ").join(survey.examples.get(code, []))
        count = survey.types[code]
        yield {"box": f"t{at}-", "code": code, "own": own, "count": count, "example": example}


def _show_ruler(draft: Draft, sample: Sample, purpose: str) -> dict[str, Any] | None:
    if draft.shape != "fixed":
        return None
    width = sample.measure(draft) or (_BLANK_RULER if purpose == ROUTE else 1)
    lines = [row[0][:width].ljust(width) for row in sample.list_rows(draft)[:_LINES_SHOWN]]
    return {
        "tens": "".join(f"{at:>10}" for at in range(10, width + 1, 10)).ljust(width),
        "ones": "".join(str(at % 10) for at in range(1, width + 1)),
        "lines": lines or [" " * width],
    }
