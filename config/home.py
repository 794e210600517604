"""The data folder."""

import os
import secrets
import sys
import tempfile
from pathlib import Path


def data_folder() -> Path:
    if chosen := os.environ.get("CURBSTOP_HOME"):
        return Path(chosen).expanduser().resolve()
    if sys.platform == "darwin":
        return Path.home() / "Library/Application Support/Curbstop"
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "curbstop"


def secret_key(home: Path) -> str:
    """Makes the folder and the key on first use. Processes that start together get one key."""
    path = home / "secret-key"
    if not path.exists():
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        handle, draft = tempfile.mkstemp(dir=home)
        with os.fdopen(handle, "w") as file:
            file.write(secrets.token_urlsafe(50))
        try:
            os.link(draft, path)
        except FileExistsError:
            pass
        finally:
            os.unlink(draft)
    return path.read_text().strip()
