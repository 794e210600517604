"""Studies, and what their exhibits say."""

from billing.jobs import dispatch
from planning.exhibits.base import Table
from planning.models import Fill, Hearing, ImpactBatch, Letter
from planning.study import Study
from planning.study_file import parse_study
from tests.support.rates import ROOT

HEAD = "curbstop_study: 1\nstudy: {name: Test, effective: 2027-01-01, unit: ccf}\n"


def example(name, *changes):
    """Its text, with each (old, new) replaced."""
    text = (ROOT / f"examples/{name}-study.yaml").read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    return text


def study(text):
    return Study(parse_study(text if "curbstop_study" in text else HEAD + text).document)


def headlines(sections):
    return {label: str(cell) for section in sections for label, cell in section.headlines.items()}


def rows(sections, title):
    """The first table whose title starts so."""
    tables = (e for s in sections for e in s.exhibits if isinstance(e, Table))
    found = next(table for table in tables if table.title.startswith(title))
    return [[str(cell) for cell in row.cells] for row in found.rows]


def row(sections, title, label):
    return next(cells[1:] for cells in rows(sections, title) if cells[0].startswith(label))


def bars(sections, title):
    chart = next(e for s in sections for e in s.exhibits if e.title == title)
    return [(bar.label, str(bar.text)) for bar in chart.bars]


def work():
    """All that is waiting but statements, which are slow to make."""
    for model in (Fill, ImpactBatch, Hearing, Letter):
        dispatch.run_here(model.objects.all())
