"""What the commands share."""

import getpass
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import BaseCommand, CommandError, OutputWrapper
from django.db import transaction

from accounts import audit, rehearsal
from accounts.doubts import QuestionedError, accepting
from accounts.imports import Outcome
from accounts.layouts import find_layout
from accounts.models import Utility
from basics.figures import counted
from office.layouts.columns import check_columns
from office.management.schema import is_migrated
from tabular import values
from tabular.files import FileError
from tabular.layouts import Layout
from tariffs.engine.errors import RateError


class Command(BaseCommand):
    """Turns every fault that a user can mend into a message, with no traceback."""

    requires_system_checks = []
    needs_database = True
    suppressed_base_arguments = {
        "--version",
        "--verbosity",
        "--settings",
        "--pythonpath",
        "--traceback",
        "--no-color",
        "--force-color",
    }

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            if self.needs_database:
                require_database()
                if options.get("stderr"):
                    self.stderr = OutputWrapper(options["stderr"])
                self.tell_of_rehearsal()
            with (
                audit.acting(f"curbstop {self.__module__.rpartition('.')[2]}, as {_login()}"),
                accepting(everything=options.get("accept_unusual", False)),
            ):
                return super().execute(*args, **options)
        except QuestionedError as error:
            raise CommandError(_list_doubts(error)) from None
        except (FileError, RateError) as error:
            raise CommandError(error) from None
        except ValidationError as error:
            raise CommandError(" ".join(error.messages)) from None

    def say(self, text: str) -> None:
        """Summaries go to standard error, but not in an error's red."""
        self.stderr.write(text, style_func=str)

    def tell_of_rehearsal(self) -> None:
        if rehearsal.is_rehearsing():
            self.say(rehearsal.WARNING)


def add_accept_unusual(parser: ArgumentParser, help_text: str) -> None:
    """`Command` reads the option, and accepts whatever the command then questions."""
    parser.add_argument("--accept-unusual", action="store_true", help=help_text)


def add_layout(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--layout", help="a layout's file or saved name, for another program's file"
    )


def load_layout(name: str, purpose: str) -> Layout:
    check_columns(layout := find_layout(name, purpose), name)
    return layout


def _list_doubts(error: QuestionedError) -> str:
    lines = ["Nothing was saved, because something looks wrong.", *error.messages]
    return "\n".join([*lines, "If it is right as it stands, run this again with --accept-unusual."])


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "an unnamed system user"


def require_database() -> None:
    if not is_migrated():
        raise CommandError("The database is not set up for this version. Run `curbstop migrate`.")


def day(option: str, text: str) -> date:
    try:
        return values.day(text, Utility.current().day_first)
    except ValueError as error:
        raise CommandError(f"{option}: {text!r} {error}.") from None


def port(text: str) -> int:
    if not (text.isascii() and text.isdigit() and int(text) <= 65535):
        raise ArgumentTypeError(f"{text!r} is not a port from 0 to 65535")
    return int(text)


class ImportCommand(Command):
    noun: str
    load: Callable[..., Outcome]

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "file", type=Path, help="a CSV or xlsx file, or one that a layout reads"
        )
        add_layout(parser)
        parser.add_argument("--dry-run", action="store_true", help="check it, and save nothing")
        add_accept_unusual(parser, "take the rows that were questioned")

    def handle(self, *, file: Path, layout: str | None, dry_run: bool, **_: Any) -> None:
        options = {"layout": load_layout(layout, f"{self.noun}s")} if layout else {}
        with transaction.atomic():
            outcome = self.load(file, **options)
            transaction.set_rollback(dry_run)
        for warning, rows in outcome.warnings.items():
            self.say(
                f"Warning: {warning} ({counted(rows, 'row')})" if rows else f"Warning: {warning}"
            )
        self.say(
            ("Dry run, so nothing was saved: " if dry_run else "") + outcome.summary(self.noun)
        )
