"""What stands between a draft and adoption, repeal, and rate files in the browser."""

import io

import pytest
from django.db import IntegrityError, transaction

from tariffs.catalog import adopted_tariff
from tariffs.formats import parse_tariff, read_tariff
from tariffs.models import Attachment, Repeal, Resolution, Revision
from tests.formats.test_owrs import OWRS
from tests.support.editor import act, address, words
from tests.support.forms import saved, submit
from tests.support.office import account
from tests.support.periods import amounts
from tests.support.rates import (
    BASE,
    BY_SIZE,
    BY_ZONE,
    RATE_FILES,
    ROOT,
    TOWN_FILES,
    WATER,
    rate_text,
    resolution,
    water,
)
from tests.support.utilities import bill_each

UPLOAD = "/admin/tariffs/resolution/upload/"


def drafted(office, *charges, **settings):
    office.run("load_rates", office.file(rate_text(resolution(*charges, name="Draft", **settings))))
    return Resolution.objects.get(name="Draft")


def is_draft(row):
    return Resolution.objects.get(pk=row.pk).is_draft


def named(name, data):
    file = io.BytesIO(data)
    file.name = name
    return file


def test_a_size_or_zone_in_use_with_no_price_stops_adoption(office, clerk):
    office.adopt()
    office.accounts(
        account("A", meter_size=2, zone=1),
        account("B", zone=3),
        account("Gone", meter_size=4, zone=1, end_date="2026-07-01"),
    )
    draft = drafted(office, BY_SIZE, BY_ZONE, effective="2026-08-01")
    page = words(act(clerk, draft, "adopt"))
    assert 'Home: “Base” has no price for meter size 2" (1 account: A).' in page
    assert "Home: “Pumping” has no price for pump zone 3 (1 account: B)." in page
    assert "Gone" not in page
    assert is_draft(draft)


def test_a_fact_that_accounts_lack_is_a_warning(office, clerk):
    office.adopt()
    office.accounts(account())
    draft = drafted(office, BASE, WATER, BY_ZONE, effective="2026-08-01")
    assert "held for lack of the pump zone (1 account: A)" in words(
        clerk.get(address(draft, "adopt"))
    )
    saved(act(clerk, draft, "adopt"))


def test_a_charge_that_another_class_follows_cannot_vanish(office, clerk):
    follows = "{name: Half, kind: follows, price: 50, follows_class: home, follows_charge: Water}"
    office.adopt(resolution(WATER), resolution(follows, name="Shops", of_class="shop"))
    draft = drafted(office, BASE, effective="2026-08-01")
    assert "follows “Water” for class home, which Draft does not have" in words(
        act(clerk, draft, "adopt")
    )


def test_replacing_rates_of_the_same_date_must_be_confirmed(office, clerk):
    office.adopt(resolution(water(3)))
    draft = drafted(office, water("3.50"))
    assert "replaces the rates for Home that R-2020-01-01 has from Jan 1, 2020" in words(
        act(clerk, draft, "adopt")
    )
    assert is_draft(draft)
    saved(act(clerk, draft, "adopt", replace="on"))
    assert not is_draft(draft)


def test_an_older_resolutions_later_step_is_pointed_out(office, clerk):
    office.adopt(resolution(WATER, increases="[{dates: 2030-01-01, percent: 5, charges: Water}]"))
    page = words(clerk.get(address(drafted(office, water(9), effective="2027-01-01"), "adopt")))
    assert "R-2020-01-01 is adopted, and will replace these rates on Jan 1, 2030" in page


@pytest.mark.parametrize(("basis", "numbers"), [("service date", [2, 3]), ("bill date", [3])])
def test_a_backdated_resolution_names_the_bills_that_it_touches(office, clerk, basis, numbers):
    office.adopt(resolution(BASE), resolution(BASE, name="Shops", of_class="shop"))
    office.accounts(account())
    office.reads("MA,2026-07-01,1", "MA,2026-08-01,2", "MA,2026-09-01,3", "MA,2026-10-01,4")
    bill_each(office, "2026-07-01", 3)
    effective = "2026-07-15" if basis == "service date" else "2026-08-15"
    draft = drafted(office, BASE.replace("30", "33"), effective=effective, applies_by=basis)
    page = act(clerk, draft, "adopt")
    assert is_draft(draft)
    listed = clerk.get(page.context["touched"]["listing"]).context["cl"].result_list
    assert sorted(bill.number for bill in listed) == numbers
    saved(act(clerk, draft, "adopt", backdate="on"))
    assert [bill["total"] for bill in office.issued()] == ["30.00"] * 3


def repeal(clerk, row, day):
    shown = act(clerk, row, "repeal", effective=day, reason="By Resolution 9")
    assert not Repeal.objects.filter(resolution=row).exists()
    saved(act(clerk, row, "repeal", effective=day, reason="By Resolution 9", shown=day))
    return words(shown)


@pytest.mark.postgresql
def test_after_a_repeal_there_are_no_rates_and_older_ones_do_not_return(office, clerk):
    office.adopt(resolution(water(2)), resolution(water(3), name="Second", effective="2026-01-01"))
    office.accounts(account())
    office.reads("MA,2026-07-01,10", "MA,2026-08-01,20")
    assert "bills will be held: Home" in repeal(clerk, Resolution.objects.first(), "2026-07-15")
    assert office.totals("2026-08-01") == ["30.00"]
    assert "no rates for service on 2026-07-15: Second is repealed" in office.said
    for model in (Repeal, Revision):
        with pytest.raises(IntegrityError), transaction.atomic():
            model.objects.all().delete()


def test_a_resolution_that_is_repealed_before_it_starts_never_applies(office, clerk):
    office.adopt(resolution(water(2)), resolution(water(3), name="Second", effective="2026-06-15"))
    assert "Other adopted rates will apply" in repeal(
        clerk, Resolution.objects.first(), "2026-06-15"
    )
    assert amounts(adopted_tariff(), "10") == ["20.00"]


def test_the_signed_document_is_kept(office, clerk):
    draft = drafted(office, BASE)
    page = act(clerk, draft, "attach", file=named("signed.pdf", b"<html>"))
    assert "not a PDF, JPEG or PNG" in page.text
    saved(act(clerk, draft, "attach", file=named("signed.html", b"%PDF-1.7 signed")))
    saved(act(clerk, draft, "adopt"))
    url = address(draft, f"document/{Attachment.objects.get().pk}")
    assert clerk.post(url).status_code == 403
    response = clerk.get(url)
    assert response.getvalue() == b"%PDF-1.7 signed"
    assert response["Content-Disposition"] == 'attachment; filename="signed.pdf"'


@pytest.mark.parametrize("path", [*RATE_FILES, *TOWN_FILES], ids=lambda p: p.stem)
def test_an_upload_downloads_as_the_same_rates(office, clerk, path):
    response = clerk.post(UPLOAD, {"file": named(path.name, path.read_bytes())})
    assert response.status_code == 302
    original = read_tariff(path).resolutions
    downloads = [
        clerk.get(address(row, "download")).text for row in Resolution.objects.order_by("pk")
    ]
    assert tuple(parse_tariff(text).resolutions[0] for text in downloads) == original
    office.run("load_rates", office.file(downloads[-1]))
    assert "already loaded" in office.said


def test_all_the_adopted_rates_load_elsewhere_to_the_same_bills(office, clerk, installation):
    office.adopt(
        resolution(water(3)), resolution(water(5), name="Withdrawn", effective="2026-06-11")
    )
    correction = office.file(rate_text(resolution(water(4), name="Correction")))
    office.run("load_rates", correction, "--adopt", "--replace")
    repeal(clerk, Resolution.objects.get(name="Withdrawn"), "2026-01-01")
    text = clerk.get("/admin/tariffs/resolution/download/").text
    assert text == office.run("export_rates")
    installation.run("load_rates", office.file(text), "--adopt")
    cases = office.file("id,class,usage,start,end\n1,home,10,2026-06-01,2026-07-01")
    assert "1,40.00," in installation.run("quote", cases)


def test_a_faulty_upload_is_refused_by_line(clerk):
    page = submit(clerk, UPLOAD, {"file": named("rates.owrs", (OWRS + "  HOME: {}\n").encode())})
    assert "'HOME' is given twice" in words(page)
    assert not Resolution.objects.exists()


def test_export_to_owrs_says_what_it_leaves_out(office, clerk):
    office.run("load_rates", ROOT / "examples/truckee-donner.yaml", "--adopt")
    url = address(Resolution.objects.get(), "owrs")
    assert "residential-nonconforming is left out" in words(clerk.get(url))
    text = clerk.get(url, {"on": "2011-01-15", "download": ""}).text
    assert text == office.run("export_rates", "--owrs")
    case = {"facts": {"class": "residential", "zone": "2"}, "sizes": ["1"], "unit": "gal"}
    # Section 2: 64.35; 8 × 0.60; 2 × 0.75; 10 × 0.25
    assert amounts(parse_tariff(text), "10000", **case) == ["64.35", "4.80", "1.50", "2.50"]


@pytest.mark.parametrize(
    ("charges", "details", "warning"),
    [
        ([BASE, water(200)], {}, "Home: Water goes from $2.00 to $200.00."),
        ([BASE.replace("30", "-30"), WATER], {}, "Base goes from $30.00 to"),
        ([BASE, WATER], {"unit": "kgal"}, "the unit goes from ccf to kgal"),
    ],
)
def test_a_likely_slip_must_be_confirmed(office, clerk, charges, details, warning):
    office.adopt()
    draft = drafted(office, *charges, effective="2030-01-01", **details)
    assert warning in words(act(clerk, draft, "adopt"))
    assert is_draft(draft)
    saved(act(clerk, draft, "adopt", intended="on"))
    assert not is_draft(draft)


def test_a_replaced_resolution_says_so(office, clerk):
    office.adopt()
    old = Resolution.objects.get()
    saved(act(clerk, drafted(office, BASE, water("2.10")), "adopt", replace="on"))
    assert "Replaced by Draft." in words(clerk.get(address(old, "change")))
    assert "not all the latest: see Draft" in words(clerk.get(address(old, "copy")))
    assert words(clerk.get("/admin/tariffs/resolution/")).count("Replaced") == 1


def test_a_fact_in_use_keeps_its_name_and_takes_choices_with_commas(office, clerk):
    sewer = "{name: Sewer, kind: fixed, price: 5, only_when: {sewer: yes}}"
    draft = drafted(office, sewer, facts="{sewer: {label: sewer, choices: [yes]}}")
    assert "Change its label instead" in act(clerk, draft, "details", **{"facts-0-name": "x"}).text
    saved(act(clerk, draft, "details", **{"facts-0-choices": "yes, no"}))
    assert draft.facts.get().choices == "yes; no"


def test_what_an_upload_left_out_is_shown_until_it_is_dealt_with(clerk):
    clerk.post(UPLOAD, {"file": named("rates.owrs", OWRS.encode())}, follow=True)
    draft = Resolution.objects.get()
    assert "Class PARK is left out" in words(clerk.get(address(draft, "change")))
    caution = draft.cautions.get(text__contains="PARK")
    page = clerk.post(address(draft, f"caution/{caution.pk}/dismiss"), follow=True)
    assert "Class PARK is left out" not in words(page)
    assert "Marked as dealt with: Class PARK" in words(clerk.get(address(draft, "history")))


def test_the_adopted_rates_are_offered_for_download_once_there_are_some(office, clerk):
    draft, offer = drafted(office, BASE), "Download the adopted rates"
    assert offer not in clerk.get("/admin/tariffs/resolution/").text
    saved(act(clerk, draft, "adopt"))
    assert offer in clerk.get("/admin/tariffs/resolution/", {"q": "nothing"}).text
