"""Workers, Redis and PostgreSQL's connections go away in the middle of a run."""

import pytest
import redis

from billing.models import Batch, Bill, Mail, Statement
from tests.support.servers import eventually


def test_workers_killed_while_pricing_rendering_and_mailing(city):
    (city.files / "slow").touch()
    city.smtp.stalls.add("RCPT")

    with city.numbering_held():
        kill = city.worker()
        city.run()
        city.await_blocked()
        kill()
    assert not Bill.objects.exists()
    assert Batch.objects.exclude(holder="").count() == 1

    kill = city.worker()
    eventually(lambda: city.later() or list(city.files.rglob("*.pdf")), pause=0.5)
    kill()
    assert not Statement.objects.exclude(pdf="").exists()
    (city.files / "slow").unlink()

    kill = city.worker()
    eventually(lambda: city.later() or city.smtp.stalled, pause=0.5)
    kill()
    assert city.smtp.received == []
    city.smtp.stalls.clear()

    city.worker()
    city.recover()
    city.assert_all_is_well()


def test_a_worker_killed_after_the_server_took_a_message_sends_that_one_again(city):
    city.smtp.stalls.add("DATA")
    kill = city.worker()
    city.run()
    eventually(lambda: city.smtp.stalled)
    kill()
    city.smtp.stalls.clear()
    city.worker()
    city.recover()
    city.assert_all_is_well(copies=1)


@pytest.mark.parametrize("fault", ["emptied", pytest.param("restarted", marks=pytest.mark.slow)])
def test_redis_loses_its_queues(city, fault, monkeypatch):
    monkeypatch.setattr("billing.runs.batches.BATCH_SIZE", 1)
    city.worker()
    with city.numbering_held(), redis.Redis.from_url(city.broker) as broker:
        city.run()
        city.await_blocked()
        # Of four batches, the worker is doing one and has taken the next.
        eventually(lambda: broker.llen("billing") == 2)
        if fault == "emptied":
            broker.flushall()
        else:
            city.stop_redis()
    eventually(Bill.objects.exists)
    if fault == "restarted":
        city.start_redis()
    assert Batch.objects.waiting().count() >= 2
    city.recover()
    city.assert_all_is_well()


def test_connections_dropped_while_pricing_rendering_and_mailing(city):
    (city.files / "slow").touch()
    city.smtp.stalls.add("DATA")
    city.worker()
    with city.numbering_held():
        city.run()
        city.await_blocked()
        city.drop_connections()
        eventually(Batch.objects.exclude(error="").exists)

    eventually(lambda: list(city.files.rglob("*.pdf")))
    city.drop_connections()
    (city.files / "slow").unlink()

    # The server has the message, and the connection that would record that is gone.
    eventually(lambda: city.smtp.stalled)
    city.drop_connections()
    city.smtp.stalls.clear()
    city.recover()
    assert not Mail.objects.filter(attempts__gt=0).exists()
    city.assert_all_is_well()
