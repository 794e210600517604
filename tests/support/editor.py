"""The rate editor's pages, without a browser."""

from html import unescape
from urllib.parse import urlencode

from django.utils.html import strip_tags

from office.admin.base import page_of
from tariffs.models import Resolution
from tests.support.forms import boxes_of, resend, saved, submit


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


def start(clerk, pattern="none", classes=("Residential",), rounding=None, **boxes):
    """A new draft, and the page that follows its rounding."""
    boxes = {"name": "Ordinance 1", "effective": "2024-01-01", **boxes}
    boxes |= {"pattern": pattern, "classes": [], "other_classes": ", ".join(classes)}
    asked = saved(submit(clerk, "/admin/tariffs/resolution/start/", boxes))
    following = saved(resend(clerk, asked, rounding or {}))
    return Resolution.objects.get(name=boxes["name"]), following


def charge_address(row, index=0, **query):
    return f"{address(row, f'schedule/{row.schedules.all()[index].pk}/charge')}?{urlencode(query)}"


def blanks(*rows, **boxes):
    """A sentence's boxes. Each row is a price, or has its cells by name."""
    if rows:
        boxes["row"] = [f"c-r{number}" for number in range(len(rows))]
    for number, row in enumerate(rows):
        cells = row if isinstance(row, dict) else {"price": row}
        boxes |= {f"r{number}-{name}": value for name, value in cells.items()}
    return {f"c-{name}": value for name, value in boxes.items()}


def say(clerk, row, key, *rows, index=0, **boxes):
    """Adds a charge from a sentence, and gives the response without following it."""
    url = charge_address(row, index, say=key)
    return clerk.post(url, boxes_of(clerk.get(url)) | blanks(*rows, **boxes))


def slips(response):
    """What a sentence's page has marked, by the name of the box."""
    form = response.context["form"]
    return {
        each.add_prefix(name).removeprefix("c-"): " ".join(errors)
        for each in [form, *form.table.rows]
        for name, errors in each.errors.items()
    }
