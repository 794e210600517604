"""The rate editor's pages, without a browser."""

from html import unescape

from django.utils.html import strip_tags

from office.admin.base import page_of
from tests.support.forms import submit


def address(row, page):
    return page_of(row).replace("change", page)


def act(clerk, row, page, **data):
    return submit(clerk, address(row, page), data)


def edit(clerk, row, changes, index=0):
    """The editor names the boxes of charge 1, row 2 as c1-r2-price and so on."""
    return act(clerk, row, f"schedule/{row.schedules.all()[index].pk}", **changes)


def new_charge(prefix, name, kind, *rows, **settings):
    """The boxes that the editor's script adds for a charge. List `prefix` under "charge" too."""
    boxes = {"name": name, "kind": kind, **settings}
    boxes["row"] = [f"{prefix}-r{number}" for number in range(len(rows))]
    for number, row in enumerate(rows):
        boxes |= {f"r{number}-{box}": value for box, value in row.items()}
    return {f"{prefix}-{box}": value for box, value in boxes.items()}


def words(response):
    """A page's text."""
    return " ".join(unescape(strip_tags(response.text.replace("<", " <"))).split())
