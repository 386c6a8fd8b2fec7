"""A copy of the whole database that either kind of database can restore.

A backup is a ZIP of `manifest.json` and one file of JSON lines per table. The manifest names the
migrations that the tables were at, so a later release loads them as they were and migrates on.
"""

import base64
import json
import os
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from datetime import date, datetime, time
from pathlib import Path
from typing import Any
from uuid import UUID

from django.core.management import call_command
from django.core.management.color import no_style
from django.db import IntegrityError, connection, models
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.utils import timezone

from clearing.site.misfits import Fitter, TooNarrow, widen_as_today
from companies.db.bulk import CHUNK, chunks, insert_rows
from companies.db.column_limits import remove_limits
from companies.db.locking import changing_books, reading_books
from companies.errors import RuleError
from companies.models import AuditEntry, Company, User

FORMAT = "clearing-backup-1"
_MANIFEST = "manifest.json"
# Sign-ins, the queue and metrics end with the installation. Jobs have rows, and are delivered again.
_LEFT_OUT = {
    *("sessions.session", "django_q.ormq", "django_q.task"),
    *("clearing.heartbeat", "clearing.moneyreading", "clearing.timing"),
}

Migrations = list[tuple[str, str]]


def write_backup(path: Path) -> int:
    """Blocks nobody. The file appears only when complete, readable by its owner alone. Returns its rows."""
    if path.exists() and not _is_backup(path):
        raise RuleError(f"{path} exists and is not a backup, so it was left as it is.")
    if not path.parent.is_dir():
        raise RuleError(f"The folder {path.parent} does not exist.")
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".backup-") as folder:
        draft = Path(folder, "draft")
        draft.touch(mode=0o600)
        with reading_books(), zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            loader = MigrationLoader(connection)
            migrations = loader.graph.leaf_nodes()
            rows = {model._meta.db_table: _dump(model, archive) for model in _models(loader, migrations)}
            made = timezone.now().isoformat()
            manifest = {"format": FORMAT, "made": made, "migrations": migrations, "rows": rows}
            archive.writestr(_MANIFEST, json.dumps(manifest, indent=1))
        with draft.open("rb") as written:
            os.fsync(written.fileno())
        draft.replace(path)
    return sum(rows.values())


def restore_backup(path: Path) -> int:
    """Into a database without people, companies or history: all of the rows, or none."""
    if not _is_backup(path):
        raise RuleError(f"{path} {'is not a backup, or is damaged' if path.exists() else 'does not exist'}.")
    tables = connection.introspection.table_names()
    if any(
        model._meta.db_table in tables and model.objects.exists() for model in (User, Company, AuditEntry)
    ):
        raise RuleError("The database is in use. Restore into an empty data folder or database.")
    try:
        with zipfile.ZipFile(path) as archive:
            rows = _load_all(archive)
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, IntegrityError) as damage:
        raise RuleError(f"{path} is damaged, so nothing was restored: {damage}") from None
    call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
    return rows


def _load_all(archive: zipfile.ZipFile) -> int:
    manifest = json.loads(archive.read(_MANIFEST))
    migrations = [(app, name) for app, name in manifest["migrations"]]
    executor = MigrationExecutor(connection)
    if manifest["format"] != FORMAT or not set(migrations) <= set(executor.loader.graph.nodes):
        raise RuleError("This backup was made by a later release. Upgrade first.")
    remove_limits()
    executor.migrate(migrations)
    restored = list(_models(executor.loader, migrations))
    on_postgresql = connection.vendor == "postgresql"
    if on_postgresql:
        widen_as_today(restored)
    while True:
        try:
            _load_tables(archive, restored, manifest["rows"], Fitter() if on_postgresql else None)
        except TooNarrow as column:
            column.widen()
        else:
            return sum(manifest["rows"].values())


def _load_tables(
    archive: zipfile.ZipFile, restored: list[type[models.Model]], rows: dict[str, int], fitter: Fitter | None
) -> None:
    with changing_books(), connection.cursor() as cursor:
        for model in restored:
            # An earlier command may have put in permissions, groups and the schedule.
            cursor.execute(f"DELETE FROM {connection.ops.quote_name(model._meta.db_table)}")
        for model in restored:
            if _load(model, archive, fitter) != rows[model._meta.db_table]:
                raise ValueError(f"rows of {model._meta.db_table} are missing")
        for statement in connection.ops.sequence_reset_sql(no_style(), restored):
            cursor.execute(statement)
        if fitter:
            fitter.renew_seals()


def _is_backup(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return str(json.loads(archive.read(_MANIFEST))["format"]).startswith("clearing-backup-")
    except (OSError, zipfile.BadZipFile, zlib.error, KeyError, TypeError, ValueError):
        return False


def _models(loader: MigrationLoader, migrations: Migrations) -> Iterator[type[models.Model]]:
    for model in loader.project_state(migrations).apps.get_models(include_auto_created=True):
        if not model._meta.proxy and model._meta.managed and model._meta.label_lower not in _LEFT_OUT:
            yield model


def _fields(model: type[models.Model]) -> list["models.Field[Any, Any]"]:
    return [field for field in model._meta.concrete_fields if not field.generated]


def _rows_at_once(model: type[models.Model]) -> int:
    return 1 if any(isinstance(field, models.BinaryField) for field in _fields(model)) else CHUNK


def _dump(model: type[models.Model], archive: zipfile.ZipFile) -> int:
    names, count = [field.name for field in _fields(model)], 0
    rows = model._base_manager.order_by("pk").values_list(*names).iterator(_rows_at_once(model))
    encode = json.JSONEncoder(default=_encode, sort_keys=True).encode
    with archive.open(f"{model._meta.db_table}.jsonl", "w", force_zip64=True) as member:
        member.write(f"{encode(names)}\n".encode())
        for chunk in chunks(rows, _rows_at_once(model)):
            member.write("".join(f"{encode(row)}\n" for row in chunk).encode())
            count += len(chunk)
    return count


def _load(model: type[models.Model], archive: zipfile.ZipFile, fitter: Fitter | None) -> int:
    fields, count = {field.name: field for field in _fields(model)}, 0
    with archive.open(f"{model._meta.db_table}.jsonl") as member:
        names = json.loads(member.readline())
        decoders = [(at, decode) for at, name in enumerate(names) if (decode := _decoder(fields[name]))]
        columns = [fields[name] for name in names]
        for lines in chunks(member, _rows_at_once(model)):
            rows = fitter.read(model, columns, lines) if fitter else list(map(json.loads, lines))
            for row in rows:
                for at, decode in decoders:
                    row[at] = row[at] and decode(row[at])
            insert_rows(model, names, rows)
            count += len(rows)
    return count


def _encode(value: object) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, UUID):
        return value.hex
    if isinstance(value, bytes | memoryview):
        return base64.b64encode(value).decode()
    raise TypeError(f"a backup cannot hold a {type(value).__name__}")


def _decoder(field: "models.Field[Any, Any]") -> Callable[[str], Any] | None:
    if isinstance(field, models.DateField):
        return datetime.fromisoformat if isinstance(field, models.DateTimeField) else date.fromisoformat
    return base64.b64decode if isinstance(field, models.BinaryField) else None
