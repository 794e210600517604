import pytest
from django.core.management import CommandError

from accounts.models import Utility
from tariffs.catalog import adopted_tariff
from tariffs.formats import read_tariff
from tariffs.models import CustomerClass, Resolution
from tests.formats.test_owrs import OWRS
from tests.support.office import account
from tests.support.rates import BASE, BY_SIZE, BY_ZONE, WEST_SOUND, rate_text, resolution, water


def test_rates_come_back_from_the_database_as_they_went_in(office):
    fire = "{name: Fire, kind: fixed, per: units, price: 0.000848}"
    part = "{name: Part, kind: percent, price: 1, of: [Base, Fire]}"
    own = resolution(BY_SIZE, BY_ZONE, fire, part, facts="{units: {default: 0}}", months=2)
    files = [WEST_SOUND, office.file(OWRS), office.file(rate_text(own))]
    for path in files:
        office.run("load_rates", path, "--adopt")
    stored = adopted_tariff().resolutions
    assert stored[:2] == tuple(read_tariff(path).resolutions[0] for path in files[:2])
    assert (
        stored[2].schedules[0].charges == read_tariff(files[2]).resolutions[0].schedules[0].charges
    )
    assert Utility.current().name == "West Sound Water Association"


def test_loading_again_changes_nothing_and_a_draft_can_be_adopted_later(office):
    office.run("load_rates", WEST_SOUND)
    assert Resolution.objects.get().is_draft
    office.run("load_rates", WEST_SOUND, "--adopt")
    office.run("load_rates", WEST_SOUND, "--adopt")
    assert "already loaded" in office.said
    assert not Resolution.objects.get().is_draft


def test_drafts_never_bill(office):
    office.adopt(resolution(water(3)))
    office.run("load_rates", office.file(rate_text(resolution(water(9), effective="2026-01-01"))))
    office.accounts(account())
    office.reads("MA,2026-07-01,10")
    assert office.totals("2026-07-01") == ["30.00"]


def test_adopted_rates_are_not_overwritten_and_the_rest_of_the_file_is_not_kept(office):
    office.adopt(resolution(water(3)))
    text = rate_text(resolution(BASE, effective="2019-01-01"), resolution(water(4)))
    with pytest.raises(CommandError, match="R-2020-01-01 is adopted, and this file differs"):
        office.run("load_rates", office.file(text.replace("shop: Shop", "farm: Farm")), "--replace")
    assert Resolution.objects.count() == 1
    assert not CustomerClass.objects.filter(code="farm").exists()


def test_a_correction_from_the_same_date_needs_replace_and_then_wins(office):
    office.adopt(resolution(water(3)))
    correction = office.file(rate_text(resolution(water(4), name="Correction")))
    with pytest.raises(CommandError, match="would replace adopted rates"):
        office.run("load_rates", correction, "--adopt")
    office.run("load_rates", correction, "--adopt", "--replace")
    assert "1,40.00" in office.run("quote", office.file("id,class,usage\n1,home,10"))


def test_a_class_that_is_left_out_is_reported(office):
    office.run("load_rates", office.file(OWRS))
    assert "class PARK is left out" in office.said
