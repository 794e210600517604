import io
import subprocess

from pypdf import PdfReader

from tests.support.servers import program


def pdf_text(pdf, *options):
    command = [program("pdftotext"), "-layout", *map(str, options), "-", "-"]
    return subprocess.run(command, input=pdf, capture_output=True, check=True).stdout.decode()


def text_in(pdf, left, top, right, bottom):
    """What is printed in a rectangle of the first page, in inches."""
    x, y, width, height = (round(72 * n) for n in (left, top, right - left, bottom - top))
    return pdf_text(pdf, "-l", 1, "-x", x, "-y", y, "-W", width, "-H", height)


def opened(pdf):
    return PdfReader(io.BytesIO(pdf))


def attachment(message):
    (part,) = message.iter_attachments()
    assert part.get_content_type() == "application/pdf"
    return part.get_content()
