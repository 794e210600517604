import email
import email.policy

import pytest
from django.core.management import CommandError

from accounts.models import Customer, Utility
from billing import tasks
from billing.jobs import dispatch
from billing.models import Bill, Mail, MailPace, Statement
from tests.support.office import account
from tests.support.pdf import attachment, pdf_text
from tests.support.rates import resolution
from tests.support.replay import replayed
from tests.support.servers import free_port

RUN = ["run_bills", "--through", "2026-07-01", "--issued", "2026-07-01"]
BOTH = ["a@example.com", "b@example.com"]


@pytest.fixture(autouse=True)
@replayed
def _june(office):
    office.adopt(resolution(*(f"{{name: P{n}, kind: usage, price: 2.23}}" for n in range(3))))
    office.accounts(
        account("A", email="a@example.com", name="<b>Muñoz</b> & Co"),
        account("B", email="b@example.com"),
        account("C"),
    )
    office.reads("MA,2026-07-01,1.5", "MB,2026-07-01,2", "MC,2026-07-01,3")


def test_the_total_is_the_same_in_every_medium(office, smtp, clerk):
    office.run(*RUN)
    assert "Made 3 statements, 1 of them to mail on paper. Sent 2 emails." in office.said
    message = smtp.received[0]
    text, html = (message.get_body([kind]).get_content() for kind in ("plain", "html"))
    page = clerk.get(f"/admin/billing/bill/{Bill.objects.get(number=1).pk}/change/").text
    # Three lines of 1.5 × 2.23 = 3.345, each rounded up.
    for medium in (message["Subject"], text, html, pdf_text(attachment(message)), page):
        assert "$10.05" in medium
    assert office.balances()["A"] == "10.05"
    assert "<b>Muñoz</b> & Co" in text
    assert "&lt;b&gt;Muñoz&lt;/b&gt; &amp; Co" in html
    assert smtp.recipients == BOTH


@pytest.mark.postgresql
def test_tasks_that_are_delivered_twice_send_one_email(office, blank_pdfs, smtp):
    office.run(*RUN, "--no-statements")
    assert not Mail.objects.exists()
    for _ in range(2):
        tasks.render_statements(list(Statement.objects.values_list("pk", flat=True)))
        tasks.send_mail(list(Mail.objects.values_list("pk", flat=True)))
    office.run("send_statements")
    assert smtp.recipients == BOTH


def test_with_no_server_bills_are_issued_and_mail_waits(office, blank_pdfs, smtp, settings):
    settings.EMAIL_PORT = free_port()
    office.run(*RUN)
    assert "The bills are issued. Still waiting: 2 emails. The mail server can't be" in office.said
    with pytest.raises(CommandError, match="Still waiting: 2 emails"):
        office.run("send_statements")
    settings.EMAIL_PORT = smtp.port
    office.run("send_statements")
    assert smtp.recipients == BOTH


def test_a_message_keeps_its_id_across_tries(office, blank_pdfs, smtp):
    smtp.answers["DATA"] = "451 Try later"
    office.run(*RUN)
    assert not dispatch.any_ready()
    smtp.answers.clear()
    office.run("send_statements")
    first, second = (
        [m["Message-ID"] for m in tried] for tried in (smtp.turned_away, smtp.received)
    )
    assert first == second
    assert len(set(first)) == 2


def test_a_refused_address_stops_no_other_and_can_be_corrected(office, blank_pdfs, smtp, clerk):
    smtp.answers["a@example.com"] = "550 No such user"
    office.run(*RUN)
    assert "The email to a@example.com was refused. The mail server answered 550" in office.said
    assert sorted(bill.account_number for bill in Bill.objects.on_paper()) == ["A", "C"]
    Customer.objects.filter(email="a@example.com").update(email="right@example.com")
    everything = list(Mail.objects.values_list("pk", flat=True))
    clerk.post("/admin/billing/mail/", {"action": "retry", "_selected_action": everything})
    dispatch.run_next()
    assert smtp.recipients == ["b@example.com", "right@example.com"]


def test_a_server_that_refuses_the_sender_loses_nothing(office, blank_pdfs, smtp):
    smtp.answers["MAIL"] = "530 Authentication required"
    office.run(*RUN)
    assert Mail.objects.waiting().count() == 2


def test_the_utilitys_name_stays_text_in_headers(office, blank_pdfs, smtp):
    Utility.objects.update(name='Peña "Water", Inc.\nBcc: x@example.com', email="w@example.org")
    office.run(*RUN)
    (sender,) = smtp.received[0]["From"].addresses
    assert (sender.display_name, sender.addr_spec) == (
        'Peña "Water", Inc. Bcc: x@example.com',
        "w@example.org",
    )
    assert smtp.received[0]["Bcc"] is None


def test_with_no_mail_server_set_each_message_is_a_file(office, settings):
    settings.EMAIL_BACKEND = "billing.mail.folder.FolderBackend"
    office.run(*RUN)
    files = sorted((settings.CURBSTOP_HOME / "mail").glob("*.eml"))
    messages = [
        email.message_from_bytes(f.read_bytes(), policy=email.policy.default) for f in files
    ]
    assert [message["To"] for message in messages] == BOTH
    assert "Customer B" in pdf_text(attachment(messages[1]))


@pytest.mark.parametrize(
    "answer",
    ["550 5.1.1 User unknown in relay recipient table", "550 <relay@example.com> is not here"],
)
def test_a_bad_address_is_not_taken_for_a_fault_in_our_settings(office, blank_pdfs, smtp, answer):
    Customer.objects.filter(email="a@example.com").update(email="relay@example.com")
    smtp.answers["relay@example.com"] = answer
    office.run(*RUN)
    assert Mail.objects.get(refused=True).to == "relay@example.com"


def test_a_message_that_breaks_the_connection_holds_up_no_other(office, blank_pdfs, smtp):
    smtp.answers["a@example.com"] = smtp.HANG_UP
    office.run(*RUN)
    assert smtp.recipients == ["b@example.com"]
    assert Mail.objects.waiting().get().to == "a@example.com"


def test_a_message_that_is_too_large_is_refused_and_goes_on_paper(office, blank_pdfs, smtp):
    smtp.answers["MAIL"] = "552 Message size exceeds fixed maximum"
    office.run(*RUN)
    assert Bill.objects.on_paper().count() == 3


@pytest.mark.postgresql
def test_mail_goes_on_after_the_clock_is_set_back(office, blank_pdfs, smtp):
    MailPace.objects.create(pk=1, next_at="2100-01-01T00:00Z")
    office.run(*RUN)
    assert smtp.recipients == BOTH


@pytest.mark.parametrize(
    "answer",
    [
        "530 5.7.0 Log in first",
        "554 5.7.1 Relay access denied",
        "550 5.4.5 Daily user sending limit exceeded",
    ],
)
def test_a_fault_in_our_settings_is_not_taken_for_a_bad_address(office, blank_pdfs, smtp, answer):
    smtp.answers = dict.fromkeys(BOTH, answer)
    office.run(*RUN)
    smtp.answers = {}
    office.run("send_statements")
    assert smtp.recipients == BOTH


def test_a_waiting_statement_follows_a_corrected_address(office, blank_pdfs, smtp):
    smtp.answers["MAIL"] = "451 Try later"
    office.run(*RUN)
    smtp.answers.clear()
    Customer.objects.filter(email="a@example.com").update(email="right@example.com")
    office.run("send_statements")
    assert smtp.recipients == ["b@example.com", "right@example.com"]
