"""Services come in with a rate file, and stay out of sight of a utility that has only water."""

import pytest
from django.core.exceptions import ValidationError
from django.core.management import CommandError

from tariffs.catalog import resolution_of
from tariffs.formats import parse_tariff
from tariffs.models import Fund, PaymentOrder, Resolution, Service
from tariffs.services import find_or_add_service
from tests.billing.test_open_items import RATES
from tests.support.editor import address, edit
from tests.support.forms import saved
from tests.support.rates import BASE, rate_text, resolution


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
    assert "/admin/tariffs/fund/" in editor(clerk, row)


def test_with_only_water_nothing_speaks_of_services(office, clerk):
    office.run("load_rates", office.file(rate_text(resolution(BASE))))
    row = Resolution.objects.get()
    page = editor(clerk, row)
    assert "c0-service" not in page and "/admin/tariffs/fund/" not in page
    saved(edit(clerk, row, {"c0-name": "Ready to serve"}))
    assert services(row) == ["water"]
    assert "service" not in office.run("export_rates", row.name).replace("service date", "")
