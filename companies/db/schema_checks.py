"""Whether the database still enforces what the models declare, and whether the rows keep to it."""

from collections.abc import Iterator

from django.apps import apps
from django.db import connection, models
from django.db.models import ExpressionWrapper, Q

from companies.db.guards import missing_guards
from companies.db.prepared import prepared


def check_schema() -> Iterator[str]:
    for trigger, table in missing_guards():
        yield f"table {table}: its trigger {trigger} is missing, altered or switched off"
    declared = _declared()
    for model in apps.get_models():
        table = model._meta.db_table
        for constraint in model._meta.constraints:
            if f'"{constraint.name}"' not in declared.get(table, ""):
                yield f"table {table}: its constraint {constraint.name} is missing"
    yield from _rows_against_constraints()
    yield from _dangling_references()


def _declared() -> dict[str, str]:
    """By table, a text with the quoted names of its constraints. Django's introspection is far slower."""
    if connection.vendor == "postgresql":
        query = """
            SELECT owner::regclass::text, string_agg('"' || name || '"', ' ') FROM (
                SELECT conrelid, conname::text FROM pg_constraint WHERE convalidated
                UNION SELECT indrelid, indexrelid::regclass::text FROM pg_index
                WHERE indisunique AND indisvalid
            ) AS found (owner, name) GROUP BY owner"""
    else:
        query = """
            SELECT tbl_name, group_concat(sql) FROM sqlite_master
            WHERE type = 'table' OR sql LIKE 'CREATE UNIQUE INDEX%' GROUP BY tbl_name"""
    with connection.cursor() as cursor:
        return dict(cursor.execute(query).fetchall())


def _rows_against_constraints() -> Iterator[str]:
    """A constraint may have been weakened under its old name, or switched off for a while."""
    for model in apps.get_models():
        checks = [each for each in model._meta.constraints if isinstance(each, models.CheckConstraint)]
        if not checks or not _any_offender(model=model):
            continue
        for check in checks:
            for pk in _offenders(model, Q(check.condition)).iterator():
                yield f"{model._meta.model_name} {pk}: it breaks the constraint {check.name}"


@prepared
def _any_offender(*, model: type[models.Model]) -> models.QuerySet:
    checks = (each.condition for each in model._meta.constraints if isinstance(each, models.CheckConstraint))
    return _offenders(model, Q(*checks))[:1]


def _offenders(model: type[models.Model], condition: Q) -> models.QuerySet:
    holds = ExpressionWrapper(condition, models.BooleanField())
    return model._base_manager.alias(holds=holds).filter(holds=False).values_list("pk", flat=True)


def _dangling_references() -> Iterator[str]:
    """SQLite enforces foreign keys only for a connection that asks it to, and its own shell does not ask."""
    if connection.vendor == "sqlite":
        with connection.cursor() as cursor:
            found = cursor.execute("SELECT * FROM pragma_foreign_key_check LIMIT 50").fetchall()
        for table, pk, target, _key in found:
            yield f"table {table}: row {pk} refers to a row of {target} that is not there"
