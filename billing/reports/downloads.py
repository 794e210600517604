from collections.abc import Iterable, Sequence
from io import TextIOWrapper
from tempfile import TemporaryFile
from typing import Any

from django.http import FileResponse

from tabular.writer import write_csv, write_xlsx


def send_table(
    name: str, form: str, header: Sequence[str], rows: Iterable[Iterable[Any]]
) -> FileResponse:
    """`form` is xlsx, or else it is CSV."""
    file, form = TemporaryFile(), "xlsx" if form == "xlsx" else "csv"  # noqa: SIM115
    if form == "xlsx":
        write_xlsx(file, header, rows)
    else:
        # Without the mark, Excel garbles Muñoz.
        text = TextIOWrapper(file, encoding="utf-8-sig", newline="")
        write_csv(text, header, rows)
        text.detach()
    file.seek(0)
    return FileResponse(file, as_attachment=True, filename=f"{name}.{form}")
