"""The site under gunicorn, with a process beside it for background work."""

import socket
import subprocess
import sys
from ipaddress import ip_address
from typing import Any

from django.conf import settings
from django.core.management.base import CommandError
from django.core.wsgi import get_wsgi_application
from django.db import connections
from gunicorn.app.base import BaseApplication


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        if not (settings.CURBSTOP_URL or _is_loopback(host)):
            raise CommandError(
                f"To serve on {host}, set CURBSTOP_URL to the address that people will type, "
                "such as https://billing.example.org."
            )
        return socket.create_server((host, port), family=family)
    except OSError as error:
        raise CommandError(
            f"Can't listen on {host}, port {port}: {error.strerror}. Choose another with --port."
        ) from None


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return settings.CURBSTOP_URL or f"http://{f'[{host}]' if ':' in host else host}:{port}"


def serve(listener: socket.socket) -> None:
    connections.close_all()
    watcher = subprocess.Popen(
        [sys.executable, "-m", "office.management.watcher"], cwd=settings.SOURCE_FOLDER
    )
    _Site(
        bind=f"fd://{listener.detach()}",
        workers=2,
        threads=4,
        graceful_timeout=5,
        loglevel="warning",
        control_socket_disable=True,
        on_exit=lambda _: watcher.terminate(),
    ).run()


class _Site(BaseApplication):  # type: ignore[misc]
    def __init__(self, **options: Any) -> None:
        self._options = options
        super().__init__()

    def load_config(self) -> None:
        for name, value in self._options.items():
            self.cfg.set(name, value)

    def load(self) -> Any:
        return get_wsgi_application()
