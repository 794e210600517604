"""The pages on which staff enter payment terms."""

from dataclasses import replace
from decimal import Decimal

import pytest
from django.test import Client

from accounts.models import Change, Utility
from office.admin.base import page_of
from tariffs.engine.terms import Terms
from tariffs.models import Resolution
from tests.support.editor import address, words
from tests.support.forms import saved, submit
from tests.support.portal import staff
from tests.support.rates import BASE, rate_text, resolution

FALLS = {
    **{"due_answer": "day", "due_day": "15", "at_least_days": "10", "moved_answer": "yes"},
    **{"late_answer": "yes", "late_percent": "10%"},
    **{"threshold_answer": "yes", "late_threshold": "$1"},
}
ENTERED = Terms(
    due_day=15,
    at_least_days=10,
    next_business_day=True,
    late_percent=Decimal(10),
    late_threshold=Decimal(1),
)
USUAL = "/admin/accounts/utility/1/terms/"


@pytest.fixture
def draft(office):
    office.run("load_rates", office.file(rate_text(resolution(BASE, terms="{due_days: 30}"))))
    return Resolution.objects.get()


def test_a_drafts_terms_are_entered_said_and_recorded(draft, clerk):
    for changes in (FALLS, {}):
        saved(submit(clerk, address(draft, "terms"), changes))
        assert Resolution.objects.get().terms == ENTERED
    said = "has one late fee of 10% of its unpaid part."
    assert said in words(clerk.get(page_of(draft)))
    assert said in str(draft.revisions.get(action="Edited the payment terms.").changes)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"due_day": "45"}, "The due day must be from 1 to 31."),
        ({"due_day": ""}, "Fill in this blank"),
        ({"late_percent": "ten"}, "“ten” is not a number"),
        ({"late_percent": ""}, "Fill in one of these blanks"),
        ({"grace_days": "5"}, "Choose this answer too"),
    ],
)
def test_a_mistake_is_named_and_loses_nothing(draft, clerk, changes, said):
    page = submit(clerk, address(draft, "terms"), FALLS | changes)
    assert said in words(page) and 'value="$1"' in page.text
    assert Resolution.objects.get().terms == Terms(due_days=30)


def test_adopted_terms_are_public_in_both_languages_and_locked(office, clerk):
    office.adopt(resolution(BASE, terms="{late_fee: 5, late_percent: 10}"))
    said = "A bill is due 21 days after its date. A bill that is not paid on time has one late fee "
    assert f"{said}of $5.00 or 10% of its unpaid part" in words(Client().get("/rates/"))
    spanish = Client(headers={"Accept-Language": "es"}).get("/rates/")
    assert "La factura vence 21 días después de su fecha." in words(spanish)
    assert clerk.post(address(Resolution.objects.get(), "terms"), FALLS).status_code == 403


def test_the_utilitys_own_terms_and_its_rule_for_lateness(clerk):
    Utility.objects.update_or_create(pk=1, defaults={"penalties_last": False})
    saved(submit(clerk, USUAL, FALLS))
    utility = Utility.current()
    assert utility.terms == replace(ENTERED, grace_days=0, late_fee=0, discount=0)
    assert not utility.penalties_last and "due on the 15th" in words(clerk.get(page_of(utility)))
    saved(submit(clerk, USUAL, {"penalties_last": "on"}))
    assert Utility.current().penalties_last
    assert len(Change.objects.filter(model="accounts.utility").latest("pk").fields) == 1
    clerk.force_login(staff("Auditor"))
    assert clerk.get(USUAL).status_code == 403
