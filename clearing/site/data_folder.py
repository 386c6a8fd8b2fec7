"""Where a single machine keeps its database and its generated secret key."""

import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path

from django.core.exceptions import ImproperlyConfigured
from platformdirs import user_data_path

_DEMO_MARK = "this-is-the-demo"


def data_folder() -> Path:
    return Path(os.environ.get("CLEARING_DATA_DIR") or user_data_path("clearing")).expanduser().resolve()


def enter_demo_folder() -> None:
    """Point this process and its children at the demo's own data, away from any real books or mail."""
    for name in ("DATABASE_URL", "REDIS_URL", "EMAIL_URL", "CLEARING_DEMO"):
        os.environ.pop(name, None)
    if not is_demo_folder():
        os.environ["CLEARING_DATA_DIR"] = str(data_folder() / "demo")
        (made_data_folder() / _DEMO_MARK).touch()


def is_demo_folder() -> bool:
    return (data_folder() / _DEMO_MARK).is_file() and not os.environ.get("DATABASE_URL")


def made_data_folder() -> Path:
    folder = data_folder()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise ImproperlyConfigured(f"The data folder {folder} cannot be used: {error.strerror}.") from None
    return folder


def secret_key() -> str:
    path = made_data_folder() / "secret_key"
    if not path.exists():
        # Linked into place when complete, so that two first commands agree on one key.
        with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft, suppress(FileExistsError):
            draft.write(secrets.token_urlsafe(50))
            draft.flush()
            os.link(draft.name, path)
    return path.read_text().strip()
