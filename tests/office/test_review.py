"""Nothing changes, or fails to change, unannounced: copies, new fees, and the review's page."""

from datetime import date

import pytest

from tariffs import resolutions
from tariffs.catalog import adopted_tariff, resolution_of
from tariffs.models import Resolution
from tests.office.test_adoption import drafted, is_draft
from tests.support.editor import act, address, words
from tests.support.forms import boxes_of, resend, saved
from tests.support.office import account, on
from tests.support.rates import BASE, BY_ZONE, ROOT, WATER, rate_text, resolution, water

FIVE_STEPS = (
    "[{dates: [2021-01-01, 2022-01-01, 2023-01-01, 2024-01-01], percent: 10, charges: Base}]"
)


def fees(*names):
    return f"{{fees: [{', '.join(f'{{name: {n}, kind: fee, price: 20}}' for n in names)}]}}"


def fees_on(day):
    return [fee.name for fee in adopted_tariff().fees(date.fromisoformat(day)).schedule.charges]


def copied(clerk, row, **boxes):
    saved(act(clerk, row, "copy", name="Copy", **boxes))
    return Resolution.objects.get(name="Copy")


def test_a_draft_that_adds_one_fee_says_that_the_others_end_and_can_keep_them(office, clerk):
    office.adopt(resolution(BASE, more=[fees("Reconnect", "Tap")]))
    draft = drafted(office, BASE, more=[fees("Lock")], effective="2027-01-01")
    page = words(act(clerk, draft, "adopt"))
    assert "these fees can no longer be charged: “Reconnect” and “Tap”" in page
    assert is_draft(draft) and "no longer be charged" in clerk.get(address(draft, "change")).text
    clerk.post(address(draft, "adopt/keep-fees"))
    saved(act(clerk, draft, "adopt"))
    assert fees_on("2027-01-01") == ["Reconnect", "Tap", "Lock"]


def test_a_new_schedule_starts_from_what_is_in_force_with_its_facts_and_unit(office, clerk):
    carts = "{name: Carts, kind: fixed, per: carts, price: 9}"
    office.adopt(resolution(WATER, carts, more=[fees("Tap")], facts="{carts: {default: 1}}"))
    draft = drafted(office, BASE, of_class="shop", effective="2027-01-01", unit="gal")
    for code in (";fees", "home"):
        saved(act(clerk, draft, "schedule", customer_class=code))
    _, kept, home = (own := resolution_of(draft)).schedules
    assert [c.name for c in (*kept.charges, *home.charges)] == ["Tap", "Water", "Carts"]
    assert (home.unit, own.defaults) == ("ccf", {"carts": "1"})


def test_a_copy_takes_the_fees_in_force(office, clerk):
    newer = resolution(BASE, of_class="shop", more=[fees("Tap", "Lock")], effective="2025-01-01")
    office.adopt(resolution(BASE, more=[fees("Tap")]), newer)
    copy = resolutions.copy(Resolution.objects.last(), "Copy", date(2027, 1, 1))
    assert [fee.name for fee in resolution_of(copy).schedules[1].charges] == ["Tap", "Lock"]


def test_a_fee_and_a_zone_added_ahead_of_later_rates_can_be_carried_into_them(office, clerk):
    office.adopt(
        resolution(BASE, BY_ZONE, more=[fees("Tap")]),
        resolution(BASE.replace("30", "33"), BY_ZONE, more=[fees("Tap")], effective="2028-01-01"),
    )
    peak = BY_ZONE.replace("]", ", {zone: 3, price: 1}]")
    draft = drafted(office, BASE, peak, more=[fees("Tap", "Lock")], effective="2027-01-01")
    page = words(act(clerk, draft, "adopt"))
    assert "the fees in R-2028-01-01 take over, so “Lock” would end" in page
    assert "“Pumping” would lose its price for Peak" in page and is_draft(draft)
    clerk.post(address(draft, "adopt/carry-forward"))
    saved(act(clerk, draft, "adopt", replace="on"))
    assert fees_on("2028-01-01") == ["Tap", "Lock"]
    case = office.file("id,class,usage,zone,start,end\n1,home,10,3,2028-01-01,2028-02-01")
    assert "1,43.00," in office.run("quote", case)  # 33 + 10 × 1


def test_a_correction_keeps_every_step_and_the_end_date(office, clerk):
    office.adopt(resolution(BASE, WATER, increases=FIVE_STEPS, repealed="2040-01-01"))
    boxes = {"effective": "2020-01-01", "percent": 5, "charges": ["Water"]}
    draft = copied(clerk, Resolution.objects.get(), **boxes)
    own = resolution_of(draft)
    assert [[str(c.constant) for c in s.charges] for s in own.schedules] == [
        [base, "2.10"] for base in ("30", "33.00", "36.30", "39.93", "43.92")
    ]
    assert own.repealed == date(2040, 1, 1)
    assert "will replace these rates" not in words(clerk.get(address(draft, "adopt")))


def test_a_correction_that_lacks_the_later_steps_is_questioned(office, clerk):
    office.adopt(resolution(BASE, WATER, increases=FIVE_STEPS))
    draft = drafted(office, BASE, water("2.10"))
    page = act(clerk, draft, "adopt", replace="on")
    assert "will replace these rates on Jan 1, 2021" in words(page) and is_draft(draft)
    saved(resend(clerk, page, {"overtaken": "on"}))


def test_a_copy_raises_each_service_by_its_own_percentage(office, clerk):
    office.run("load_rates", ROOT / "examples/example-falls.yaml", "--adopt")
    boxes = {"effective": "2027-01-01", "percent": 6, "percent_sewer": 10, "percent_storm": 0}
    draft = copied(clerk, Resolution.objects.get(), **boxes)
    page = words(clerk.get(address(draft, "adopt")))
    # At 5,000 gallons: 30.21 + 3 × 5.57, and 24.20 + 5 × 4.51.
    assert "Water $44.25 $46.92 +6.03% Sewer $42.50 $46.75 +10.00% Garbage $18.00 $19.08" in page
    assert "Storm “Storm”." in page.partition("What stays the same")[2]


@pytest.mark.parametrize(
    ("boxes", "box"),
    [({"percent": "2000"}, "percent"), ({"charges": []}, "charges"), ({"classes": []}, "classes")],
)
def test_an_increase_that_would_raise_nothing_is_refused(office, clerk, boxes, box):
    office.adopt()
    typed = {"name": "Copy", "effective": "2027-01-01", "percent": "5", **boxes}
    page = act(clerk, Resolution.objects.get(), "copy", **typed)
    assert list(page.context["form"].errors) == [box] and boxes_of(page)["name"] == ["Copy"]


def test_what_a_copy_could_not_raise_stays_in_sight_and_must_be_confirmed(office, clerk):
    own = "{name: Contract, kind: fixed, price: agreed}"
    office.adopt(resolution(BASE, own, facts="{agreed: {default: 5}}"))
    draft = copied(clerk, Resolution.objects.get(), effective="2027-01-01", percent=6)
    assert "“Contract” is not raised" in words(clerk.get(address(draft, "change")))
    assert "“Contract” is not raised" in words(act(clerk, draft, "adopt")) and is_draft(draft)
    saved(act(clerk, draft, "adopt", cautions="on"))
    assert "“Contract” is not raised" in words(clerk.get(address(draft, "history")))


def test_an_absurd_bill_and_illustrative_figures_must_each_be_confirmed(office, clerk):
    draft = drafted(office, BASE, water("5.25, illustrative: yes"), unit="gal")
    page = words(act(clerk, draft, "adopt", intended="on"))
    assert "$26,280.00" in page and "“Water” are marked illustrative" in page and is_draft(draft)
    saved(act(clerk, draft, "adopt", intended="on", illustrative="on"))


def test_a_concern_that_came_up_after_the_page_was_opened_is_not_confirmed(office, clerk):
    office.adopt(resolution(BASE))
    draft = drafted(office, BASE.replace("30", "45"), effective="2027-01-01")
    page = clerk.get(address(draft, "adopt"))
    office.adopt(resolution(BASE.replace("30", "10"), effective="2026-12-01"))
    page = resend(clerk, page, {"intended": "on"})
    assert "Something changed after you opened" in page.text and is_draft(draft)
    assert "intended" not in boxes_of(page)
    saved(resend(clerk, page, {"intended": "on"}))


@on("2026-12-01")
def test_the_command_says_the_same_of_an_account_like_the_utilitys_own(office):
    office.adopt(resolution(BASE, WATER, more=[fees("Tap")]))
    office.accounts(account(meter_size=1), account("B", **{"class": "shop"}))
    office.reads("MA,2026-07-01,20")
    office.bill("2026-07-01")
    text = rate_text(resolution(BASE, water(3), more=[fees("Lock")], effective="2027-01-01"))
    assert office.run("load_rates", office.file(text), "--adopt") == ""
    for line in [
        "What changes:\n  Water. “Water”: from $2.00 to $3.00, up 50%.",
        # 30 + 20 × 2, and 30 + 20 × 3
        'Home, 1" meter, 20 ccf a month: $70.00; $90.00',
        "Warning: From Jan 1, 2027, this fee can no longer be charged: “Tap”.",
        "Warning: Shop has no rates, here or elsewhere, so its bills will be held (1 account).",
    ]:
        assert line in office.said
