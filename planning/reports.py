"""Exhibits as a PDF for the board."""

from collections.abc import Sequence

from accounts.models import Utility
from billing.statements.pdf import render_page
from planning.exhibits.base import Section


def as_pdf(title: str, about: str, sections: Sequence[Section]) -> bytes:
    utility = Utility.current()
    context = {"title": title, "about": about, "sections": sections, "today": utility.today()}
    return render_page("report", utility, "en", **context)
