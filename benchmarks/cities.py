"""Installations of each size, on one PostgreSQL server."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

import psycopg

from benchmarks import report
from tests.support.office import Installation
from tests.support.rates import ROOT

_STEP = "import django; django.setup(); from benchmarks import steps; steps.main()"


class City(Installation):
    def step(self, name: str, *numbers: int) -> Any:
        command = [sys.executable, "-c", _STEP, name, *map(str, numbers)]
        env = self.env | {"DJANGO_SETTINGS_MODULE": "config.settings"}
        return json.loads(subprocess.check_output(command, env=env, cwd=ROOT))


class Cities:
    def __init__(self, folder: Path, server: str) -> None:
        self._folder, self._server = folder, server

    def fresh(self, accounts: int, years: int = 1, copy: str = "bench") -> City:
        """With the next month's reads in. It takes the place of the last copy of that name."""
        name = f"bench_{accounts}_{years}"
        if not self._sql(f"SELECT 1 FROM pg_database WHERE datname = '{name}'"):
            report.say(f"(building {accounts:,} accounts with {12 * years} months of bills)")
            city = self._working_copy("template1")
            city.step("build", accounts, 12 * years, 500 if years == 1 else 100)
            city.step("read_meters", 1)
            self._sql(f"ALTER DATABASE bench RENAME TO {name}")
        return self._working_copy(name, copy)

    def _working_copy(self, template: str, copy: str = "bench") -> City:
        self._sql(f"DROP DATABASE IF EXISTS {copy} WITH (FORCE)")
        self._sql(f"CREATE DATABASE {copy} TEMPLATE {template} STRATEGY FILE_COPY")
        url = f"{self._server.rpartition('/')[0]}/{copy}"
        return City(
            self._folder,
            DATABASE_URL=url,
            REDIS_URL="",
            EMAIL_URL="",
            CURBSTOP_URL="",
            CURBSTOP_STORAGE="",
        )

    def _sql(self, statement: str) -> bool:
        with psycopg.connect(self._server, autocommit=True) as server:
            return server.execute(statement).rowcount > 0
