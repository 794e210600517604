import re

import pytest
from django.core.management import CommandError
from django.db import transaction

from accounts.models import Translation, Utility
from billing.jobs import dispatch
from office.switching.stages import go_live, start_rehearsal
from planning import drafts
from planning.hearings.letters import stored
from planning.hearings.promises import beyond_notice
from planning.models import Hearing, Letter
from planning.proposal import Proposal
from tariffs import resolutions
from tariffs.engine.errors import RateError
from tariffs.models import Rate, Resolution
from tests.planning.test_plans import PASSED
from tests.support.forms import saved, submit
from tests.support.office import account, on
from tests.support.pdf import opened, pdf_text, text_in
from tests.support.rates import BASE, WATER, rate_text, resolution, water
from tests.support.replay import replayed
from tests.support.studies import study, work
from tests.support.utilities import monthly

HEARING = {
    "held_on": "2026-11-15",
    "time": "19:00",
    "place": "<b>Hall</b>",
    "reason": "A new well.",
}
SHOP = f"{{class: shop, charges: [{BASE}]}}"
PROPOSED = rate_text(resolution(BASE, water(3), effective="2027-01-01"))


@pytest.fixture
@replayed
def draft(office):
    """Four parcels have homes. One has two accounts, and one stands empty."""
    office.adopt(resolution(BASE, WATER, more=[SHOP]))
    owner = {"owner_name": "Lee Owner", "owner_address": "PO Box 1, Example, CA 90001"}
    office.accounts(
        account("A", parcel="010-20", zip="95000", **owner),
        account("A2", parcel="01020", zip="95000", language="es"),
        account("B", parcel="B-1", zip="94000", owner_name="customer b"),
        account("C", zip="96000"),
        account("Gone", parcel="G", end_date="2026-07-01", end_read=0, **owner),
        account("Shop", **{"class": "shop"}),
    )
    office.reads(*monthly("MA", "2026-06-01", 8, 10), *monthly("MA2", "2026-06-01", 1, 1))
    office.bill("2026-08-01")
    office.run("load_rates", office.file(PROPOSED))
    Utility.objects.update(proposition_218=True, address="1 Office Road")
    return Resolution.objects.get(adopted_at=None)


def url(draft, page=""):
    return f"/admin/tariffs/resolution/{draft.pk}/notice/{page}"


def announce(clerk, draft, mailed="2026-10-01"):
    """With no PDFs, which are slow to make."""
    with on("2026-10-01"):
        saved(submit(clerk, url(draft, "new/"), HEARING))
        dispatch.run_here(Hearing.objects.all())
        Letter.objects.update(done_at="2026-10-01T00:00Z")
    with on(mailed):
        saved(submit(clerk, url(draft, "mailed/")))


def hold(clerk, draft):
    with on("2026-11-15"):
        saved(submit(clerk, url(draft, "held/")))


def protest(clerk, draft, about, received="2026-11-01"):
    with on("2026-11-20"):
        data = {"about": about, "signer": "Someone", "received": received}
        return clerk.post(url(draft, "protest/"), data, follow=True).text


def objections(draft):
    return " ".join(resolutions.objections(draft))


def test_each_customer_and_owner_gets_a_letter_with_the_accounts_own_bill(clerk, draft):
    Translation.objects.create(english="a new well.", spanish="Un pozo nuevo.")
    with on("2026-10-01"):
        assert "Making the letters" in saved(submit(clerk, url(draft, "new/"), HEARING)).text
        # What was announced stands, whatever is edited later.
        Rate.objects.filter(charge__schedule__resolution=draft, price="3").update(price="9")
        work()
        page = clerk.get(url(draft)).text
    assert "6 letters, 2 of them to owners" in page and "Mail them by Oct 1, 2026" in page
    assert "did not give “Water”" in page
    names = [letter.name for letter in Letter.objects.order_by("position")]
    assert names == ["Lee Owner"] * 2 + [f"Customer {n}" for n in ("B", "A", "A2", "C")]
    assert len(opened(clerk.get(url(draft, "letters/1/")).getvalue()).pages) == 6
    assert clerk.get(url(draft, "letters/2/")).status_code == 404

    pdf = clerk.get(url(draft, "letters/1/"), {"for": "a"}).getvalue()
    text = " ".join(pdf_text(pdf).split())
    assert "Customer A" in text_in(pdf, 0.5, 2.1, 4.4, 3.15)
    for words in [
        "Nov 15, 2026",
        "7:00 PM",
        "<b>Hall</b>",
        "A new well.",
        "1 Office Road",
        "120-day",
    ]:
        assert words in text
    # 30 + 10 × 2 and 30 + 10 × 3, and with the month of 8 ccf.
    assert "Total $50.00 $60.00" in text and "2 bills together $96.00 $114.00" in text
    assert re.search(r"Water Per ccf \$2.00 \$3.00", text)
    owners = pdf_text(stored(Letter.objects.get(to_owner=True, account__number="A")))
    assert "Lee Owner" in owners and "$60.00" in owners
    spanish = pdf_text(clerk.get(url(draft, "letters/1/"), {"for": "A2"}).getvalue())
    assert "Un pozo nuevo." in spanish and "protesta" in spanish and "$33.00" in spanish


def test_no_adoption_without_45_days_of_notice_and_a_hearing(office, clerk, draft):
    with pytest.raises(CommandError, match="needs a notice"):
        office.run("load_rates", office.file(PROPOSED), "--adopt")
    with on("2026-10-02"):
        assert "earliest day is Nov 16" in submit(clerk, url(draft, "new/"), HEARING).text
    announce(clerk, draft, mailed="2026-10-02")
    hold(clerk, draft)
    assert "mailed 44 days before" in objections(draft)

    announce(clerk, draft)
    with on("2026-11-14"):
        assert "not until Nov 15" in submit(clerk, url(draft, "held/")).text
    adopting = f"/admin/tariffs/resolution/{draft.pk}/adopt/"
    assert (
        "not been marked as held"
        in clerk.post(adopting, {"version": resolutions.version(draft)}).text
    )
    hold(clerk, draft)
    assert "Adopted." in saved(submit(clerk, adopting)).text
    assert clerk.post(url(draft, "protest/")).status_code == 403


def test_one_protest_a_parcel_and_no_adoption_over_a_majority(clerk, draft):
    announce(clerk, draft)
    hold(clerk, draft)
    assert "1 of 4 parcels" in protest(clerk, draft, "A")
    for same in ("A2", "010 20", "a example  road"):
        page = protest(clerk, draft, same)
        assert "1 of 4 parcels" in page and "counts once" in page
    assert "no such parcel" in protest(clerk, draft, "Shop")
    assert "after the hearing" in protest(clerk, draft, "B", "2026-11-16")
    assert "2 of 4 parcels" in protest(clerk, draft, "B-1", "2026-11-15")
    assert objections(draft) == ""

    assert "That is a majority" in protest(clerk, draft, "G")
    saved(submit(clerk, url(draft, "none/"), {"reason": "We would rather not"}))
    Utility.objects.update(proposition_218=False)
    with pytest.raises(RateError, match="3 of 4 parcels protested"):
        resolutions.adopt(draft)
    with transaction.atomic():
        again = draft.hearings.get()
        again.pk = again.mailed = None
        again.save()
        assert "has not been marked as mailed" in objections(draft)
        assert "a majority" in clerk.get(url(draft)).text
        transaction.set_rollback(True)
    clerk.post(url(draft, f"protest/{draft.hearings.get().protests.first().pk}/"))
    resolutions.adopt(draft)


def test_the_board_may_adopt_less_or_later_but_not_more_or_sooner(office, clerk, draft):
    announce(clerk, draft)
    hold(clerk, draft)
    own = Rate.objects.get(charge__schedule__resolution=draft, price="3")
    price = Rate.objects.filter(pk=own.pk)
    for amount, day, objection in [
        ("2.50", "2027-03-01", ""),
        ("3.01", "2027-01-01", "did not give “Water” for Home"),
        ("3", "2026-12-01", "did not give rates for Home from Dec 1, 2026"),
    ]:
        price.update(price=amount)
        Resolution.objects.filter(pk=draft.pk).update(effective=day)
        assert objection in objections(draft) and bool(objection) == bool(objections(draft))
    with pytest.raises(CommandError, match="has a public notice"):
        office.run("load_rates", office.file(PROPOSED), "--replace")
    assert (
        "Public notice"
        in clerk.post(f"/admin/tariffs/resolution/{draft.pk}/delete/", {"post": "yes"}).text
    )


def test_a_pass_through_needs_no_hearing_until_it_is_edited(draft):
    passed, _ = drafts.draft_pass_through(study(PASSED), "Passed")
    assert objections(passed) == ""
    Rate.objects.filter(charge__schedule__resolution=passed, price="30").update(price="31")
    assert "needs a notice" in objections(passed)


def test_elsewhere_a_notice_is_optional_and_says_nothing_of_protests(clerk, draft):
    Utility.objects.update(proposition_218=False)
    with on("2026-11-10"):
        saved(submit(clerk, url(draft, "new/"), HEARING))
        dispatch.run_here(Hearing.objects.all())
    assert "protest" not in pdf_text(clerk.get(url(draft, "letters/1/"), {"for": "C"}).getvalue())
    assert objections(draft) == ""


def test_elsewhere_a_draft_that_breaks_its_notice_must_be_confirmed(clerk, draft):
    Utility.objects.update(proposition_218=False)
    announce(clerk, draft)
    Rate.objects.filter(charge__schedule__resolution=draft, price="3").update(price="3.10")
    Resolution.objects.filter(pk=draft.pk).update(effective="2026-11-01")
    draft.hearings.update(rates=PROPOSED.replace("2027-01-01", "2026-11-01"))
    adopting = f"/admin/tariffs/resolution/{draft.pk}/adopt/"
    with on("2026-10-20"):
        page = submit(clerk, adopting, {"intended": "on"})
        assert not page.redirect_chain
        for text in [
            "did not give “Water” for Home as it now stands: it said $3.00, not $3.10",
            "The hearing of Nov 15, 2026 is still to come",
            "would start before the hearing of Nov 15, 2026",
        ]:
            assert text in page.text
        saved(submit(clerk, adopting, {"intended": "on", "notice": "on"}))


def test_a_discount_that_the_notice_gave_cannot_be_dropped_unsaid():
    off = "{name: Senior, kind: percent, price: -10}"
    hearing = Hearing(rates=rate_text(resolution(BASE, off)))
    (text,) = beyond_notice(hearing, Proposal.read(rate_text(resolution(BASE))))
    assert "gave “Senior” for Home, which lowers bills and is now gone" in text


def test_a_letter_is_marked_and_never_mailed_in_rehearsal(office, clerk):
    office.adopt()
    office.accounts(account("A"))
    office.run("load_rates", office.file(PROPOSED))
    draft = Resolution.objects.get(adopted_at=None)
    start_rehearsal()
    with on("2026-10-01"):
        saved(submit(clerk, url(draft, "new/"), HEARING))
        work()
        assert "no letter is mailed" in submit(clerk, url(draft, "mailed/")).text
    letter = Letter.objects.get()
    assert letter.hearing.mailed is None and "Rehearsal" in pdf_text(stored(letter))
    go_live()
    # As a worker that had taken it before would have it.
    assert "Rehearsal" not in pdf_text(stored(letter))
