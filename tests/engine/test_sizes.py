import pytest

from tariffs.engine.sizes import parse_size

SPELLINGS = {
    '5/8"': ["5/8", '5/8"x3/4"', "0.625", "5/8 in", "⅝”", "5/8 x 3/4 inch"],
    '1-1/2"': ['1.5"', '1-1/2"', "1 1/2", '1½"', '1_1/2"', '1|1/2"'],
    '2"': ["2", "2.0", "2 inches", "2-inch"],
    "private_hydrant": ["private_hydrant", "Private Hydrant"],
}


@pytest.mark.parametrize("size", SPELLINGS)
def test_a_size_matches_however_it_is_spelled(size):
    assert {parse_size(text) for text in SPELLINGS[size]} == {size}


@pytest.mark.parametrize("text", ["8-May", "5/8/2026", "2026-05-08"])
def test_a_size_that_a_spreadsheet_made_a_date_is_refused(text):
    with pytest.raises(ValueError, match="a spreadsheet changed the size"):
        parse_size(text)
