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
    assert "Class PARK is left out" in office.said


def test_owrs_prices_the_same_from_its_file_and_once_loaded(office):
    cases = office.file("id,class,usage,hhsize,irr_area,days_in_period\n1,YARD,20,3,1000,30")
    office.run("load_rates", path := office.file(OWRS), "--adopt")
    # 7 × 1 + 2 × 2 + 5 × 3 + 6 × 4
    assert (
        office.run("quote", cases)
        == office.run("quote", cases, "--rates", path)
        == "id,total,error\n1,50.00,\n"
    )


def test_a_file_whose_own_example_fails_is_not_adopted(office):
    text = rate_text(resolution(water(3), examples="[{class: home, usage: 10, total: 31}]"))
    with pytest.raises(CommandError, match=r"These rates give \$30.00, not \$31.00"):
        office.run("load_rates", office.file(text), "--adopt")
    assert not Resolution.objects.exists()


def test_adopting_by_command_warns_of_unpriced_sizes_and_issued_bills(office):
    office.adopt()
    office.accounts(account(meter_size=2))
    office.reads("MA,2026-07-01,10")
    office.bill("2026-07-01")
    office.adopt(resolution(BY_SIZE, effective="2026-06-15"))
    assert 'has no price for meter size 2"' in office.said
    assert "reaches back into 1 issued bill, which won't change: 1." in office.said
