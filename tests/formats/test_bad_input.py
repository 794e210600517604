"""Generated damage gives rates or a clear refusal, and never anything else."""

import re
from contextlib import suppress
from datetime import date
from fractions import Fraction

from hypothesis import given, settings
from hypothesis import strategies as st

from tariffs.engine.errors import RateError
from tariffs.engine.formula import Formula, amount_text, parse_amount
from tariffs.engine.validation import tariff_problems
from tariffs.formats import parse_tariff
from tariffs.formats.owrs import writer as owrs
from tariffs.formats.rate_file import writer as rate_file
from tariffs.tables import Wording
from tests.formats.test_owrs import OWRS
from tests.support.periods import priced
from tests.support.rates import ROOT

FILES = [
    OWRS,
    OWRS,
    *((ROOT / f"examples/{n}.yaml").read_text("utf-8") for n in ("west-sound", "whatcom-pud")),
]
WORDS = """0 1 -1 2.5 .5 1e9 99999999999999 1/0 50% x usage usage_ccf budget Tiered Budget bill
    + - * / ( ) , < >= $ % min max if round_even [] {} [ ] : *a &a ~ | ; = é ٣ ² meter day
    2020-02-30 value follows excess"""
PIECES = [*WORDS.split(), "", " ", "\n", "\t", "\0", "[1, 2]", "{a: b}"]
pieces = st.lists(st.sampled_from(PIECES), min_size=1, max_size=8).map("".join)


@settings(max_examples=1000)
@given(pieces | st.text(max_size=20))
def test_formulas(text):
    try:
        amount = parse_amount(text)
    except ValueError as error:
        assert re.match("is |has |uses |must |was ", str(error))
        return
    assert parse_amount(amount_text(amount)) == amount
    if isinstance(amount, Formula):
        try:
            assert isinstance(amount.value(dict.fromkeys(amount.names, Fraction(3))), Fraction)
        except ValueError as error:
            assert re.match("divides by zero|gives a number", str(error))


@st.composite
def damaged_files(draw):
    """A good file with a few of its words replaced."""
    words = re.split(r"([\w.%]+)", re.sub("#.*", "", draw(st.sampled_from(FILES))))
    for _ in range(draw(st.integers(1, 2))):
        at = draw(st.randoms(use_true_random=False)).randrange(1, len(words), 2)
        words[at] = draw(st.sampled_from(PIECES) | st.sampled_from(words[1::2]) | pieces)
    return "".join(words)


@settings(max_examples=400)
@given(damaged_files())
def test_files(text):
    try:
        rates = parse_tariff(text)
    except RateError as error:
        assert re.search(r"line \d+", str(error))
        return
    for resolution in rates.resolutions:
        assert parse_tariff(rate_file.write(rates)).resolutions == rates.resolutions
        tariff_problems(rates, resolution)
        with suppress(RateError):
            owrs.write(rates, resolution, date.max)
        for schedule in resolution.schedules:
            assert len(Wording(rates, resolution, schedule).tables) == len(schedule.charges)
            facts = dict.fromkeys(rates.facts.keys() - {"season"}, "3")
            with suppress(RateError):
                priced(rates, "12", facts=facts | {"class": schedule.customer_class})
