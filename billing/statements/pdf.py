import base64
import mimetypes
import threading
from functools import cache
from typing import Any

from django.core.files.storage import default_storage
from django.template.loader import render_to_string

from billing.chart import chart
from billing.models import Bill
from tariffs.engine.units import UNITS

# Pango's font map is shared between statements, and is not safe to use from two threads.
_one_at_a_time = threading.Lock()


def render_pdf(bill: Bill) -> bytes:
    address = [line.strip() for line in bill.mailing_address.splitlines() if line.strip()]
    # A window holds about five lines of 44 characters at full size.
    height = sum(1 + len(line) // 44 for line in [bill.customer_name, *address])
    page = render_to_string(
        "statements/statement.html",
        {
            "bill": bill,
            "utility": bill.letterhead,
            "logo": _data_url(bill.letterhead.logo),
            "address": "\n".join(address),
            "address_fits": height <= 5,
            "unit_name": UNITS[bill.unit],
            "meters": list(bill.meters.all()),
            "chart": chart(bill.months, bill.unit),
        },
    )
    # WeasyPrint takes half a second to import, which most commands can do without.
    from weasyprint import HTML
    from weasyprint.urls import URLFetcher

    with _one_at_a_time:
        stylesheet, fonts = _style()
        document = HTML(string=page, url_fetcher=URLFetcher(allowed_protocols={"data"}))
        pdf: bytes = document.write_pdf(
            stylesheets=[stylesheet], font_config=fonts, pdf_variant="pdf/ua-1"
        )
    return pdf


@cache
def _style() -> tuple[Any, Any]:
    from weasyprint import CSS
    from weasyprint.text.fonts import FontConfiguration

    fonts = FontConfiguration()
    return CSS(string=render_to_string("statements/statement.css"), font_config=fonts), fonts


def _data_url(name: str) -> str:
    if not (name and default_storage.exists(name)):
        return ""
    with default_storage.open(name) as image:
        return (
            f"data:{mimetypes.guess_type(name)[0]};base64,{base64.b64encode(image.read()).decode()}"
        )
