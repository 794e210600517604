"""The `curbstop` command."""

import gc
import io
import os
import sys

import django
from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line
from django.db import DatabaseError

from config.home import data_folder


def main() -> None:
    os.environ["DJANGO_SETTINGS_MODULE"] = "config.settings"
    # Bills and the database hold customers' details.
    os.umask(0o077)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    if sys.argv[1:2] == ["demo"]:
        _isolate_demo()
    try:
        _set_up()
        execute_from_command_line(["curbstop", *sys.argv[1:]])
    except ImproperlyConfigured as error:
        sys.exit(f"Curbstop can't start: {error}")
    except DatabaseError as error:
        sys.exit(f"The database reports: {error}")
    except KeyboardInterrupt:
        sys.exit("\nStopped. Finished work is kept: run the command again to go on.")
    except BrokenPipeError:
        # The reader, such as `head`, has gone. Python would complain again when it flushes.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)


def _set_up() -> None:
    """What is loaded now lives as long as the process, so collecting it would be wasted work."""
    gc.disable()
    django.setup()
    gc.freeze()
    gc.enable()


def _isolate_demo() -> None:
    """Done before the settings are read, so that the demo can't reach real data or real mail."""
    os.environ["CURBSTOP_HOME"] = str(data_folder() / "demo")
    os.environ["CURBSTOP_DEMO"] = "1"
    for name in ("DATABASE_URL", "REDIS_URL", "EMAIL_URL", "CURBSTOP_URL"):
        os.environ.pop(name, None)


if __name__ == "__main__":
    main()
