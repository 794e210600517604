import pytest

from accounts import search
from tests.support.office import account


@pytest.mark.parametrize("common", [2, 500])
def test_every_word_must_be_in_the_number_name_address_or_meter(office, clerk, monkeypatch, common):
    monkeypatch.setattr(search, "_COMMON", common)
    office.adopt()
    office.accounts(
        account("1001", name="Pat O'Neill", service_address="12 Oak Street", meter="X-900"),
        account("1001", name="Pat O'Neill", service_address="12 Oak Street", meter="X-901"),
        account("1002", name="Lee Oakes", service_address="9 Elm Street", meter="100%"),
    )
    for words, numbers in {
        "oak": "1001 1002",
        "STREET oakes": "1002",
        "12 oak": "1001",
        "o'neill x-90": "1001",
        '"elm street"': "1002",
        "100%": "1002",
        "9": "1001 1002",
        "pat elm": "",
    }.items():
        page = clerk.get("/admin/accounts/account/", {"q": words}, follow=True)
        found = " ".join(each.number for each in page.context["cl"].result_list)
        assert found == numbers, words
