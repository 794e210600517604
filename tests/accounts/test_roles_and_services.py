from datetime import date
from decimal import Decimal

import pytest
from django.core.management import CommandError

from accounts import moves
from accounts.models import Account, Customer, Fact, Hookup, Meter
from accounts.services import parse_services
from office.admin.base import page_of
from tariffs.engine.tariff import Service
from tests.support.forms import form_of, saved, submit
from tests.support.office import account, as_csv
from tests.support.rates import BASE, WATER, resolution
from tests.support.volumes import adopt_town

SERVICES = {
    code: Service(name, "Fund")
    for code, name in {"water": "Water", "sewer": "Wastewater", "storm": "Storm water"}.items()
}
LAWN = [account(), account(meter="D", meter_role="Deduct Meter")]
WELL = account("W", meter_role="SEWER_ONLY", services="Sewer & garbage")


@pytest.mark.parametrize(
    ("typed", "codes"),
    [
        ("sewer storm", "sewer storm"),
        ("storm water", "storm water"),
        ("Wastewater, Storm water", "sewer storm"),
        ("Storm; Water", "storm water"),
        ("WATER/SEWER", "water sewer"),
        ("water and sewer and water", "water sewer"),
        ("Water only", "water"),
        ("All", ""),
    ],
)
def test_services_are_read_as_people_list_them(typed, codes):
    assert parse_services(typed, SERVICES) == codes


def test_roles_and_services_go_out_as_they_came_in(office):
    adopt_town(office)
    office.accounts(*LAWN, WELL)
    rows = office.export("accounts")
    assert [(row["meter"], row["meter_role"], row["services"]) for row in rows] == [
        ("MA", "main", ""),
        ("D", "deduct", ""),
        ("MW", "sewer only", "sewer garbage"),
    ]
    office.accounts(*rows[:2], rows[2] | {"services": "garbage sewer"})
    assert "2 unchanged" in office.said
    assert office.export("accounts") == rows


@pytest.mark.parametrize(
    ("cells", "said"),
    [
        ({"meter_role": "irrigation"}, "is not main, deduct, water only or sewer only"),
        ({"services": "water gas"}, "has 'gas', which is not a service. The services are water,"),
        ({"services": "-"}, "names no service"),
        ({"meter": "", "start_read": "", "meter_role": "deduct"}, "meter_role.*needs a meter"),
    ],
)
def test_a_wrong_role_or_service_is_named(office, cells, said):
    adopt_town(office)
    with pytest.raises(CommandError, match=said):
        office.accounts(account(**cells))


def test_rates_that_have_a_fact_named_services_keep_it(office):
    per = "{name: Lines, kind: fixed, per: services, price: 5}"
    office.adopt(resolution(per, facts="{services: {default: 1}}"))
    office.accounts(account(services=3))
    assert list(Fact.objects.values_list("name", "value")) == [("services", "3")]
    assert office.export("accounts")[0]["services"] == "3"


def test_neither_changes_inside_a_billed_period(office, clerk):
    adopt_town(office)
    office.accounts(WELL)
    Account.objects.update(billed_to=date(2026, 7, 1))
    for change in ({"meter_role": "main"}, {"services": "all"}):
        with pytest.raises(CommandError, match="would alter account W"):
            office.run("import_accounts", office.file(as_csv([WELL | change])))
    page = page_of(Account.objects.get())
    assert "would alter account W" in submit(clerk, page, {"hookups-0-role": "main"}).text
    new_row = clerk.get(form_of(page)).context["inline_admin_formsets"][1].formset.empty_form
    assert new_row["value"].value() == ["sewer", "garbage"]
    every = {"value": ["water", "sewer", "garbage"]}
    early = submit(clerk, page, servicestaken=[every | {"effective": "2026-06-20"}])
    assert "would alter account W" in early.text
    assert "Check at least one" in submit(clerk, page, servicestaken=[{"note": "None"}]).text
    saved(submit(clerk, page, servicestaken=[every | {"effective": "2026-07-01"}]))
    assert list(Fact.objects.values_list("value", flat=True)) == ["sewer garbage", ""]
    saved(submit(clerk, page))


def test_a_utility_with_only_water_sees_neither(office, clerk):
    office.adopt(resolution(BASE, WATER))
    office.accounts(account())
    page = clerk.get(form_of(page_of(Account.objects.get()))).text
    assert "hookups-0-meter" in page
    assert "hookups-0-role" not in page
    assert "servicestaken" not in page


def test_a_swap_and_a_move_keep_them(office):
    adopt_town(office)
    office.accounts(WELL)
    new = Meter(number="N", unit="ccf")
    moves.change_meter(Hookup.objects.get(), date(2026, 6, 10), Decimal(3), new, Decimal(0))
    seller, day, reads = (
        Account.objects.get(),
        date(2026, 6, 20),
        {new.hookups.get().pk: Decimal(4)},
    )
    moves.move_out(seller, day, reads)
    buyer = moves.move_in(Account.objects.get(), "B", Customer(name="Buyer"), day, reads)
    assert [hookup.role for hookup in Hookup.objects.all()] == ["sewer only"] * 3
    assert buyer.facts.get().value == "sewer garbage"
