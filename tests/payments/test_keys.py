import pytest
from cryptography.fernet import Fernet
from django.apps import apps
from django.contrib import admin
from django.core.exceptions import ValidationError
from django.core.management import CommandError

from billing.models import Authorization, BankAccount, PaymentSetup
from billing.payments.bank import files
from office.admin.base import page_of
from tests.support import paying, stripe
from tests.support.office import on
from tests.support.paying import NUMBER, bill, send_file
from tests.support.portal import page, words


@pytest.fixture(autouse=True)
def key_file(settings, tmp_path):
    settings.ENCRYPTION_KEY_FILE = tmp_path / "encryption-keys"
    settings.ENCRYPTION_KEY_FILE.write_bytes(Fernet.generate_key())
    return settings.ENCRYPTION_KEY_FILE


def test_only_the_last_four_digits_are_kept_or_shown(office, enrolled, clerk, smtp, caplog):
    bill(office)
    (entry,) = send_file("2026-07-20")
    seen = [paying.take_in(office, "2026-07-24", paying.answer(entry, "R01")), caplog.text]
    with on("2026-07-29"):
        files.make(paying.Utility.current().today())
    seen += [office.run("export", what) for what in ("accounts", "bills", "balances")]
    seen += [str(list(model._base_manager.values())) for model in apps.get_models()]
    seen += [message.as_string() for message in smtp.received]
    seen += [enrolled.get(page("A", rest)).text for rest in ("", "autopay/", "autopay/enroll/")]
    for model in admin.site._registry:
        if model._meta.app_label == "billing" and (record := model.objects.last()):
            here = page_of(record)
            seen += [
                clerk.get(url, follow=True).text for url in (here, here.rsplit("/", 3)[0] + "/")
            ]
    everything = "".join(seen)
    assert "ending in 4321" in everything
    assert not [each for each in (NUMBER[-8:], stripe.KEY, stripe.SECRET) if each in everything]


def test_after_a_rotation_the_old_key_is_not_needed(office, enrolled, key_file):
    old = key_file.read_text()
    office.run("rotate_key")
    assert "Encrypted 3 values" in office.said
    new, kept = key_file.read_text().split()
    assert kept == old != new
    key_file.write_text(new)
    bill(office)
    assert send_file("2026-07-20")[0]["dfi_acnt_num"] == NUMBER


def test_moving_to_a_key_in_the_settings(office, enrolled, key_file, settings):
    settings.ENCRYPTION_KEYS = [Fernet.generate_key().decode()]
    office.run("rotate_key")
    token = BankAccount.objects.get().number
    assert Fernet(settings.ENCRYPTION_KEYS[0]).decrypt(token).decode() == NUMBER
    assert settings.ENCRYPTION_KEYS[0] not in key_file.read_text()


def test_with_the_wrong_key_nothing_is_stored_until_staff_give_it_up(office, enrolled, key_file):
    bill(office)
    key_file.write_bytes(Fernet.generate_key())
    with pytest.raises(ValidationError, match=r"The key that bank account numbers .* is missing"):
        send_file("2026-07-20")
    assert "Please call us" in words(paying.enroll(enrolled, number="5555", again="5555"))
    with pytest.raises(CommandError, match="3 values can't be read"):
        office.run("rotate_key")
    office.run("rotate_key", "--forget-unreadable")
    assert Authorization.objects.get().ended_at and not PaymentSetup.current().cards
    assert "Autopay is on." in words(paying.enroll(enrolled, "2026-07-20"))
