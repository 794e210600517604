"""Celery workers on Redis and PostgreSQL, sharing the test's own database."""

import os
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from datetime import date, timedelta

import psycopg
from celery import Celery
from django.db import connection
from django.utils import timezone

from accounts.models import Utility
from billing.jobs.lanes import list_job_models
from billing.models import Run
from billing.runs.batches import start_run
from tests.support import servers, storage
from tests.support.office import Installation, account
from tests.support.pdf import attachment, pdf_text
from tests.support.rates import ROOT
from tests.support.servers import MailServer, eventually, free_port

JULY = date(2026, 7, 1)


class City(ExitStack):
    def __init__(self, office):
        super().__init__()
        self.office, self.smtp, self.size = office, MailServer(), 0
        self.files, self.log = office.folder / "storage", office.folder / "workers.log"
        self.files.mkdir()
        self._port, self._redis = free_port(), self.enter_context(ExitStack())
        self._mailing = self.enter_context(ExitStack())
        self.broker = f"redis://127.0.0.1:{self._port}/0"
        server = os.environ["DATABASE_URL"].rpartition("/")[0]
        self.database = f"{server}/{connection.settings_dict['NAME']}"
        self.site = Installation(
            office.folder,
            DATABASE_URL=self.database,
            REDIS_URL=self.broker,
            EMAIL_URL=self.smtp.url,
            CELERY_SKIP_CHECKS="1",
            EMAIL_PER_MINUTE="60000",
            CURBSTOP_STORAGE=storage.setting(self.files),
        )
        self.start_redis()
        self.start_mail()

    def start_redis(self):
        self._redis.enter_context(servers.redis(self._port))

    def stop_redis(self):
        self._redis.close()

    def start_mail(self):
        self._mailing.enter_context(self.smtp)

    def stop_mail(self):
        self._mailing.close()

    def populate(self, size):
        """Account n uses n ccf in June, and so owes 30 + 2n."""
        self.size = size
        self.office.adopt()
        self.office.accounts(*(account(str(n), email=f"c{n}@example.com") for n in range(size)))
        self.office.reads(*(f"M{n},{JULY},{n}" for n in range(size)))
        Utility.objects.update(collect_daily=False)

    def celery(self, *args):
        """Gives a function that kills the process and its children, as a power cut would."""
        command = [sys.executable, "-m", "celery", "--quiet", "--app", "config", *args]
        with self.log.open("a") as log:
            process = subprocess.Popen(
                command, env=self.site.env, cwd=ROOT, stdout=log, stderr=log, process_group=0
            )

        def kill():
            if process.returncode is None:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.wait()

        self.callback(kill)
        return kill

    def worker(self, processes=1, *args):
        quick = ["--without-mingle", "--without-gossip"]
        return self.celery("worker", "--concurrency", str(processes), *quick, *args)

    def send(self, task, *args, queue="urgent"):
        with Celery(broker=self.broker, set_as_current=False) as app:
            app.send_task(f"billing.{task}", args, queue=queue)

    def run(self):
        run = start_run(Run(through=JULY, issued=JULY))
        self.send("sweep")
        return run

    def later(self):
        """As if an hour had passed, and beat had ticked."""
        for model in list_job_models():
            jobs = model.objects.waiting()
            jobs.hurry()
            jobs.exclude(queued_at=None).update(queued_at=timezone.now() - timedelta(hours=1))
        self.send("sweep")

    @contextmanager
    def numbering_held(self):
        """A batch gets as far as numbering its bills, and waits there with its accounts locked."""
        with psycopg.connect(self.database, application_name="test") as other:
            other.execute("SELECT 1 FROM accounts_utility FOR UPDATE")
            yield

    def await_blocked(self, count=1):
        blocked = (
            "SELECT count(*) FROM pg_stat_activity "
            "WHERE datname = current_database() AND wait_event_type = 'Lock'"
        )
        eventually(lambda: self.ask(blocked) >= count)

    def drop_connections(self):
        dropped = self.ask(
            "SELECT count(pg_terminate_backend(pid)) FROM pg_stat_activity "
            "WHERE datname = current_database() AND pid <> pg_backend_pid() "
            "AND application_name <> 'test'"
        )
        assert dropped

    def ask(self, query):
        with connection.cursor() as cursor:
            cursor.execute(query)
            return cursor.fetchone()[0]

    def recover(self):
        """Lets time pass until nothing is waiting."""

        def done():
            self.later()
            return not any(model.objects.waiting().exists() for model in list_job_models())

        eventually(done, pause=0.3)

    def assert_all_is_well(self, *, copies=0, but=(), totals=()):
        """Each account is billed once, and has its own statement once."""
        bills = self.office.issued()
        assert [int(bill["number"]) for bill in bills] == list(range(1, self.size + 1))
        usual = {str(n): f"{30 + 2 * n}.00" for n in range(self.size)}
        assert {bill["account"]: bill["total"] for bill in bills} == usual | dict(totals)
        self.office.run("verify_books")
        due = {f"c{n}@example.com" for n in range(self.size) if n not in but}
        eventually(lambda: set(self.smtp.recipients) >= due)
        assert len(self.smtp.received) == len(due) + copies
        assert len({message["Message-ID"] for message in self.smtp.received}) == len(due)
        for message in self.smtp.received:
            number = message["To"].partition("@")[0][1:]
            assert f"Service at {number} Example Road" in pdf_text(attachment(message))
