"""Loaded into a worker, it makes WeasyPrint fail on one customer while a file says so."""

from pathlib import Path

import weasyprint
from django.conf import settings

_FLAG = Path(settings.STORAGES["default"]["OPTIONS"]["location"], "unprintable")


class _Picky(weasyprint.HTML):
    def __init__(self, string, **options):
        if "Unprintable" in string and _FLAG.exists():
            raise RecursionError("layout does not end")
        super().__init__(string=string, **options)


weasyprint.HTML = _Picky
