"""A town for service orders: $30 a month and $2 a ccf, billed to July 1 at a read of 10."""

from datetime import date
from decimal import Decimal
from io import BytesIO
from itertools import count

from django.contrib.sessions.models import Session
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from PIL import Image

from accounts.models import User
from billing.fieldwork.completing import complete_order
from billing.fieldwork.findings import Findings
from billing.fieldwork.planning import plan_order
from billing.models import Statement
from billing.orders.kinds import find_kind
from tests.support.office import account
from tests.support.portal import staff
from tests.support.rates import BASE, WATER, resolution
from tests.support.replay import replayed
from tests.support.utilities import stored

TODAY = date(2026, 7, 16)
_FEES = "{fees: [{name: Trip, kind: fee, price: 25}]}"
_occasions = count()


@replayed
def bill_june(office):
    """B comes before A on the route."""
    office.adopt(resolution(BASE, WATER, more=[_FEES]))
    office.accounts(account(route="1", route_order=2), account("B", route="1", route_order=1))
    office.reads("MA,2026-07-01,10", "MB,2026-07-01,10")
    office.bill("2026-07-01")
    Statement.objects.update(done_at="2026-07-01T00:00Z")
    staff("Field crew")


def crew_member():
    return User.objects.get(email="field@example.org")


def signed_in(user):
    client = Client()
    client.force_login(user)
    Session.objects.update(expire_date="2100-01-01T00:00Z")
    return client


def book(task, number="A", day=TODAY, **details):
    return plan_order(stored(number), find_kind(task), day, f"test {next(_occasions)}", **details)


def complete(order, read=None, day=TODAY, **options):
    reads = {} if read is None else {f"M{order.account.number}": Decimal(read)}
    return complete_order(order, day, crew_member(), Findings(reads), **options)


def picture(size=(40, 30)):
    """A JPEG as a phone takes it: on its side, with the place where it was taken."""
    notes = Image.Exif()
    notes[0x0112], notes[0x8825] = 6, {1: "N", 2: (45.0, 0.0, 0.0)}
    Image.new("RGB", size, "teal").save(out := BytesIO(), "JPEG", exif=notes)
    return SimpleUploadedFile("IMG_1.jpg", out.getvalue(), "image/jpeg")
