"""Rate files and OWRS files, read into the engine's types. No Django."""

from pathlib import Path

from tabular.files import FileError, read_text
from tariffs.engine.errors import RateError
from tariffs.engine.rates import Tariff
from tariffs.formats import owrs, rate_file
from tariffs.formats.document import parse

_MEGABYTES = 2


def read_tariff(path: Path) -> Tariff:
    """The format is told from the content, whatever the file is named."""
    try:
        root = parse(read_text(path, _MEGABYTES))
        is_owrs = root.is_map and "rate_structure" in root.entries()
        return owrs.read(root) if is_owrs else rate_file.read(root)
    except RateError as error:
        raise FileError(f"{path}: {error}") from None
