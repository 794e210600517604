from datetime import timedelta

import time_machine
from django.utils import timezone

from billing.models import Batch
from tests.support import servers
from tests.support.office import Installation, account
from tests.support.servers import free_port

ASK = """
from django.test import Client
answer = Client().get("/healthz")
print(answer.status_code, answer.text)
"""


def test_waiting_work_is_stalled_only_when_none_is_being_done(office, client):
    assert client.get("/healthz").json() == {
        "database": "ok",
        "broker": "unused",
        "work": "ok",
        "oldest_waiting_seconds": 0,
    }
    office.adopt()
    office.accounts(account())
    office.reads("MA,2026-07-01,1")
    office.bill("2026-07-01")
    with time_machine.travel(timezone.now() + timedelta(hours=1)):
        report = client.get("/healthz").json()
        assert (report["work"], report["oldest_waiting_seconds"] // 3600) == ("stalled", 1)
        Batch.objects.update(done_at=timezone.now())
        assert client.get("/healthz").json()["work"] == "ok"


def test_a_monitor_needs_neither_the_host_name_nor_https(db, client, settings):
    settings.SECURE_SSL_REDIRECT = True
    assert client.get("/healthz", headers={"Host": "10.0.0.5"}).status_code == 200


def test_the_broker_up_and_down(installation):
    with servers.redis() as broker:
        installation.env["REDIS_URL"] = broker
        assert '200 {"database": "ok"' in installation.run("shell", "-v0", "-c", ASK)
    answer = installation.attempt("shell", "-v0", "-c", ASK).stdout
    assert answer.startswith("503") and '"broker": "down"' in answer


def test_the_database_down(tmp_path):
    site = Installation(tmp_path, DATABASE_URL=f"postgres://me:hunter2@127.0.0.1:{free_port()}/x")
    done = site.attempt("shell", "-v0", "-c", ASK)
    assert done.stdout.startswith('503 {"database": "down"')
    assert "hunter2" not in done.stdout + done.stderr
