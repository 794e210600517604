"""Services come from staff or a rate file, and stay out of the way of a water-only utility."""

import pytest
from django.core.exceptions import ValidationError
from django.core.management import CommandError
from django.test import Client

from billing.models import LedgerCode
from office.admin.base import page_of
from tariffs.catalog import resolution_of
from tariffs.formats import parse_tariff
from tariffs.models import Fund, PaymentOrder, Resolution, Service
from tariffs.services import find_or_add_service
from tests.billing.test_open_items import RATES
from tests.support.editor import address, edit, words
from tests.support.forms import saved, submit
from tests.support.portal import staff
from tests.support.rates import BASE, rate_text, resolution

SERVICES = "/admin/tariffs/service/"


def services(row):
    return [charge.service for charge in resolution_of(row).schedules[0].charges]


def editor(clerk, row):
    return clerk.get(address(row, f"schedule/{row.schedules.first().pk}")).text


def test_a_rate_file_gives_back_its_services_and_funds(office):
    office.run("load_rates", office.file(RATES), "--adopt")
    stored = Service.objects.values_list("code", "fund__name")
    assert list(stored) == [("garbage", "Sanitation"), ("sewer", "Sewer"), ("water", "Water")]
    given, again = parse_tariff(RATES), parse_tariff(office.run("export_rates"))
    assert (again.resolutions, [*again.services.items()]) == (
        given.resolutions,
        [*given.services.items()],
    )


def test_loading_it_again_keeps_what_staff_have_changed(office):
    office.run("load_rates", office.file(RATES))
    Service.objects.filter(code="garbage").update(name="Trash", position=9)
    office.run("load_rates", office.file(RATES))
    assert list(Service.objects.values_list("name", flat=True)) == ["Sewer", "Water", "Trash"]
    assert "The service garbage is still named Trash" in office.said
    assert "Payments still go to Sewer, Water, Trash." in office.said


def test_the_first_file_names_waters_fund_and_the_allocation(office):
    shared = "sewer: {name: Sewer, fund: Utility}, water: {name: Water, fund: Utility}"
    text = RATES.replace("sewer: Sewer, water: Water", shared) + "allocation: in proportion"
    office.run("load_rates", office.file(text), "--adopt")
    assert list(Fund.objects.values_list("name", flat=True)) == ["Sanitation", "Utility"]
    assert parse_tariff(office.run("export_rates")).allocation == "in proportion"
    office.run("load_rates", office.file(text.replace("in proportion", "oldest first")))
    assert PaymentOrder.find_method() == "in proportion"
    assert "Payments are still allocated in proportion." in office.said


def test_a_service_is_found_or_added_by_its_name(db):
    for name, code in {
        "water": "water",
        "Water service": "water",
        "Wastewater": "sewer",
        "Sewer": "sewer",
        " Yard  waste ": "yard_waste",
        "911 / Protección": "proteccion",
        "水": "service_1",
        "電": "service_2",
    }.items():
        assert find_or_add_service(name).code == code
    stored = list(Service.objects.values_list("name", "fund__name", "position"))
    assert stored[:3] == [
        ("Water",) * 2 + (1,),
        ("Wastewater",) * 2 + (2,),
        ("Yard waste",) * 2 + (3,),
    ]
    with pytest.raises(ValidationError, match="a name such as Sewer"):
        find_or_add_service("12")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("service: garbage", "service: trash", "'trash' is not listed under “services”"),
        ("{garbage:", "{Solid Waste:", "'Solid Waste' can't be a service's code"),
    ],
)
def test_a_wrong_service_is_refused(office, old, new, message):
    with pytest.raises(CommandError, match=message):
        office.run("load_rates", office.file(RATES.replace(old, new)))


def test_the_editor_keeps_a_charges_service_and_can_change_it(office, clerk):
    office.run("load_rates", office.file(RATES))
    row = Resolution.objects.get()
    saved(edit(clerk, row, {"c0-service": "sewer"}))
    assert services(row) == ["sewer", "sewer", "garbage"]
    assert "In the service sewer" in str(row.revisions.first().changes)
    assert "/admin/tariffs/fund/" in clerk.get("/admin/settings/").text


def test_with_only_water_nothing_speaks_of_services(office, clerk):
    office.run("load_rates", office.file(rate_text(resolution(BASE))))
    row = Resolution.objects.get()
    page = editor(clerk, row)
    assert "c0-service" not in page
    assert "/admin/tariffs/fund/" not in clerk.get("/admin/settings/").text
    saved(edit(clerk, row, {"c0-name": "Ready to serve"}))
    assert services(row) == ["water"]
    assert "service" not in office.run("export_rates", row.name).replace("service date", "")
    assert "by_service" not in clerk.get("/admin/billing/entry/reports/").text
    assert "Part payments" not in clerk.get(SERVICES).text
    assert 'name="fund"' not in clerk.get("/admin/billing/ledgercode/add/").text


def test_staff_add_rename_order_and_remove_services(clerk):
    for name in ("Wastewater", "Garbage", "Strom"):
        saved(submit(clerk, f"{SERVICES}add/", {"name": name}))
    for name, message in {"sewer": "It is named Wastewater", "7": "a name such as Sewer"}.items():
        assert message in submit(clerk, f"{SERVICES}add/", {"name": name}).text
    _, sewer, garbage, slip = Service.objects.all()
    assert "Another service has this name" in submit(clerk, page_of(sewer), {"name": "water"}).text
    saved(submit(clerk, page_of(sewer), {"name": "Sewer", "fund": garbage.fund_id}))
    saved(submit(clerk, address(slip, "delete")))
    clerk.post(address(garbage, "move"), {"earlier": ""})
    clerk.post(address(Service.objects.get(code="water"), "move"), {"later": ""})
    page = saved(submit(clerk, SERVICES, {"method": "in proportion"}))
    assert "1. Garbage In files: garbage Garbage" in words(page)
    stored = Service.objects.values_list("code", "name", "fund__name")
    assert list(stored)[1:] == [("water", "Water", "Water"), ("sewer", "Sewer", "Garbage")]
    assert PaymentOrder.find_method() == "in proportion"
    assert not Fund.objects.filter(name="Strom").exists()


def test_one_fund_always_holds_what_is_in_no_service(clerk):
    saved(submit(clerk, "/admin/tariffs/fund/add/", {"name": "General", "holds_unapplied": "on"}))
    (general,) = Fund.objects.filter(holds_unapplied=True)
    assert general.name == "General"
    assert "Some fund must hold it" in submit(clerk, page_of(general), {"holds_unapplied": []}).text
    assert clerk.post(address(general, "delete"), {"post": "yes"}).status_code == 403


def test_a_book_has_one_code_for_all_funds_and_one_for_each(clerk):
    def add(**boxes):
        return submit(clerk, "/admin/billing/ledgercode/add/", {"book": "cash", "code": 1, **boxes})

    saved(add())
    assert "already has a code" in add().text
    fund = find_or_add_service("Sewer").fund
    saved(add(fund=fund.pk))
    assert "already has a code" in add(fund=fund.pk).text
    assert LedgerCode.objects.count() == 2


def test_a_billing_clerk_sees_the_order_and_cannot_change_it(db):
    sewer, client = find_or_add_service("Sewer"), Client()
    client.force_login(staff("Billing clerk"))
    assert "2. Sewer" in words(client.get(SERVICES))
    for url in (SERVICES, f"{SERVICES}add/", address(sewer, "move")):
        assert client.post(url, {"method": "in proportion", "name": "Storm"}).status_code == 403
