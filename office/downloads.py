"""Exhibits, rate files and bank files as downloads."""

from collections.abc import Sequence

from django.http import HttpResponse
from django.utils.http import content_disposition_header
from django.utils.text import slugify

from planning.exhibits.base import Section
from planning.exhibits.workbook import as_workbook
from planning.reports import as_pdf

_TYPES = {
    **dict.fromkeys(["ach", "txt"], "text/plain"),
    "csv": "text/csv",
    "pdf": "application/pdf",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    **dict.fromkeys(["yaml", "owrs"], "application/yaml; charset=utf-8"),
}


def exhibits_file(title: str, about: str, sections: Sequence[Section], form: str) -> HttpResponse:
    write = as_pdf if form == "pdf" else as_workbook
    return named_file(write(title, about, sections), title, form)


def named_file(content: bytes, title: str, form: str) -> HttpResponse:
    disposition = content_disposition_header(True, f"{slugify(title) or 'curbstop'}.{form}") or ""
    return HttpResponse(content, _TYPES[form], headers={"Content-Disposition": disposition})
