from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError

from accounts.models import Utility
from office.exports import EXPORTS
from office.management import base
from tabular.writer import write_csv, write_xlsx

_ROUTE = "route"
_ROUTE_OPTIONS = ("layout", "route", "on")


class Command(base.Command):
    help = "Prints accounts, bills, balances and other records as CSV, or a route file."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("what", choices=[*EXPORTS, _ROUTE])
        parser.add_argument(
            "--xlsx", type=Path, metavar="FILE", help="save it as a workbook instead"
        )
        parser.add_argument("--layout", help="for a route: a layout's file or saved name")
        parser.add_argument("--route", metavar="NAME", help="for a route: only this one")
        parser.add_argument(
            "--on", metavar="DATE", help="for a route: the day of the reading (default: today)"
        )

    def handle(self, *, what: str, xlsx: Path | None, **options: Any) -> None:
        if what == _ROUTE:
            if xlsx or not options["layout"]:
                raise CommandError(
                    "A route is written through a layout, and never as a workbook. Give one, "
                    'such as --layout "Sensus AutoRead".'
                )
            self._write_route(*(options[name] for name in _ROUTE_OPTIONS))
            return
        if given := [name for name in _ROUTE_OPTIONS if options[name] is not None]:
            raise CommandError(f"--{given[0]} is only for `export route`.")
        if xlsx is None:
            write_csv(self.stdout, *EXPORTS[what]())
            return
        try:
            with xlsx.open("wb") as file:
                write_xlsx(file, *EXPORTS[what]())
        except OSError as error:
            raise CommandError(f"{xlsx}: can't be written: {error.strerror}.") from None

    def _write_route(self, layout: str, route: str | None, on: str | None) -> None:
        # The other exports start sooner without these.
        from accounts.route_files import find_route, list_stops, write_route
        from office.management.files import load_layout

        day = base.day("--on", on) if on else Utility.current().today()
        stops = list_stops(day, None if route is None else find_route(route))
        self.stdout.write(write_route(load_layout(layout, _ROUTE), stops, day), ending="")
