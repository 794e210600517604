import logging
import re

_SECRETS = re.compile(r"(?<=://)[^/@\s]*:[^/\s]*(?=@)|(?<=/password/reset/key/)[^/\s]+")


class Formatter(logging.Formatter):
    """Leaves out the password in an address, and the key in a link that sets a password."""

    def format(self, record: logging.LogRecord) -> str:
        return _SECRETS.sub("***", super().format(record))
