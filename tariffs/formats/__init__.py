"""Rate files and OWRS files, to and from the engine's types. No Django."""

from pathlib import Path

from tabular.document import parse
from tabular.dumping import dump_as_text
from tabular.files import FileError, read_text
from tariffs.engine.errors import RateError
from tariffs.engine.formula import Formula
from tariffs.engine.tariff import Tariff
from tariffs.formats.owrs import reader as owrs
from tariffs.formats.rate_file import reader as rate_file

MEGABYTES = 2

dump_as_text(Formula)


def read_tariff(path: Path) -> Tariff:
    try:
        return parse_tariff(read_text(path, MEGABYTES))
    except RateError as error:
        raise FileError(f"{path}: {error}") from None


def parse_tariff(text: str) -> Tariff:
    """The format is told from the content, whatever the file is named."""
    root = parse(text, RateError)
    is_owrs = root.is_map and "rate_structure" in root.entries()
    return owrs.read(root) if is_owrs else rate_file.read(root)
