"""The product's settings, on a throwaway data folder."""

import atexit
import os
import shutil
import tempfile

_FOLDER = tempfile.mkdtemp(prefix="clearing-tests-")
atexit.register(shutil.rmtree, _FOLDER, ignore_errors=True)
os.environ["CLEARING_DATA_DIR"] = _FOLDER
# No test, and no process that a test starts, may ask the real tax register.
os.environ.pop("CLEARING_TAX_REGISTER", None)

from clearing.site.settings import *  # noqa: E402, F403

PASSWORD_HASHERS = [f"django.contrib.auth.hashers.{name}PasswordHasher" for name in ("MD5", "PBKDF2")]
# Jobs run inside a test's transaction, where a second connection could not renew a lease.
CLEARING_LEASE_SECONDS = 3600
# That transaction also keeps the lock until the test ends.
CLEARING_STUCK_LOCK_SECONDS = 3600
# Otherwise each test's client lists every static file.
WHITENOISE_AUTOREFRESH = True
# A query without an order then gives its rows backwards, so that relying on their order fails a test.
if "init_command" in (_options := DATABASES["default"].get("OPTIONS", {})):  # noqa: F405
    _options["init_command"] += "; PRAGMA reverse_unordered_selects=ON"
    # Each savepoint is a statement of its own, and would push the others out of the default 128.
    _options["cached_statements"] = 4096
