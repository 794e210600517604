import pytest

from office.admin.base import page_of
from tariffs.models import Charge, CustomerClass, Rate, Resolution
from tests.support.forms import saved, submit
from tests.support.rates import WEST_SOUND, resolution, water


def act(clerk, row, action, **data):
    return submit(clerk, f"/admin/tariffs/resolution/{row.pk}/{action}/", data)


def quote(office, cells):
    cases = office.file(f"id,class,usage,meter_size,start,end\n1,{cells}")
    return office.run("quote", cases).splitlines()[1]


@pytest.fixture
def draft(office, clerk):
    office.run("load_rates", WEST_SOUND, "--adopt")
    saved(act(clerk, Resolution.objects.get(), "copy", name="Next", effective="2027-01-01"))
    return Resolution.objects.get(name="Next")


def test_a_clerk_enters_a_resolution_from_nothing(office, clerk):
    saved(submit(clerk, "/admin/tariffs/customerclass/add/", {"code": "home", "name": "Home"}))
    details = {"name": "R-1", "effective": "1/1/2026", "unit": "ccf"}
    schedule = {"customer_class": CustomerClass.objects.get().pk}
    saved(submit(clerk, "/admin/tariffs/resolution/add/", details, schedules=[schedule]))
    row = Resolution.objects.get()
    assert "there is no charge" in act(clerk, row, "adopt").text

    new_charge = f"/admin/tariffs/charge/add/?schedule={row.schedules.get().pk}"
    sizes = [{"meter_size": "5/8", "price": "$30.00"}, {"meter_size": "1.5", "price": "1,000"}]
    saved(submit(clerk, new_charge, {"name": "Base", "kind": "fixed", "per": "meter"}, rates=sizes))
    blocks = [{"price": "5"}, {"up_to": "10", "price": "0.00316"}]
    page = saved(submit(clerk, new_charge, {"name": "Water", "kind": "usage"}, rates=blocks))
    assert "$0.00316" in page.text
    saved(act(clerk, row, "adopt"))
    assert quote(office, "home,12,1 1/2") == "1,1010.03,"  # 1,000 + 10 × 0.00316 + 2 × 5


def test_a_copy_is_edited_and_adopted_and_leaves_its_source_alone(office, clerk, draft):
    charge = Charge.objects.get(schedule__resolution=draft, name="Monthly assessment")
    saved(submit(clerk, page_of(charge), {"rates-0-price": "100"}))
    saved(act(clerk, draft, "adopt"))
    assert quote(office, "member,0,,2027-01-01,2027-02-01") == "1,103.70,"
    assert quote(office, "member,0,,2026-12-01,2027-01-01") == "1,71.55,"  # 69 × 1.037
    assert Resolution.objects.get(name="Next").adopted_by.email == "clerk@example.org"


def test_a_mistyped_price_is_named(clerk, draft):
    charge = Charge.objects.get(schedule__resolution=draft, name="Monthly assessment")
    assert (
        "“69,5” is not a number" in submit(clerk, page_of(charge), {"rates-0-price": "69,5"}).text
    )


def test_adopted_rates_cannot_be_changed_from_any_page(clerk, draft):
    row = Resolution.objects.exclude(pk=draft.pk).get()
    charge, prices = row.schedules.get().charges.first(), list(Rate.objects.values())
    for url in [
        page_of(row),
        page_of(charge),
        page_of(row).replace("change", "delete"),
        page_of(row).replace("change", "adopt"),
        page_of(charge).replace("/change", "/delete"),
        f"/admin/tariffs/charge/add/?schedule={charge.schedule_id}",
    ]:
        assert clerk.post(url, {"post": "yes"}).status_code == 403, url
    selection = {"action": "delete_selected", "_selected_action": row.pk, "post": "yes"}
    assert clerk.post("/admin/tariffs/resolution/", selection).status_code in (200, 403)
    assert list(Rate.objects.values()) == prices


def test_a_draft_and_its_charges_can_be_deleted(clerk, draft):
    charge = Charge.objects.get(schedule__resolution=draft, name="Over-use charge")
    saved(submit(clerk, page_of(charge).replace("/change", "/delete")))
    assert Charge.objects.filter(schedule__resolution=draft).count() == 3
    saved(submit(clerk, page_of(draft).replace("change", "delete")))
    assert Resolution.objects.count() == 1


def test_a_season_that_prices_use_is_not_deleted(clerk, draft):
    page = submit(clerk, page_of(draft), {"seasons-0-DELETE": "on"})
    assert not page.redirect_chain
    assert draft.seasons.count() == 2


def test_replacing_rates_of_the_same_date_must_be_confirmed(office, clerk):
    office.adopt(resolution(water(3)))
    saved(act(clerk, Resolution.objects.get(), "copy", name="Correction", effective="2020-01-01"))
    correction = Resolution.objects.get(name="Correction")
    assert "has rates for class home from 2020-01-01" in act(clerk, correction, "adopt").text
    assert Resolution.objects.get(name="Correction").is_draft
    saved(act(clerk, correction, "adopt", replace="on"))
    assert not Resolution.objects.get(name="Correction").is_draft
