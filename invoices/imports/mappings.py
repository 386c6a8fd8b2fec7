"""Remembering what a set of unknown headers means."""

import hashlib
from collections.abc import Iterable

from companies.models import Company
from invoices.models import ColumnMapping


def remember_columns(company: Company | None, headers: Iterable[str], columns: dict[str, str]) -> None:
    ColumnMapping.objects.update_or_create(
        company=company, headers_digest=_digest(headers), defaults={"columns": columns}
    )


def remembered_columns(company: Company | None, headers: Iterable[str]) -> dict[str, str] | None:
    mapping = ColumnMapping.objects.filter(company=company, headers_digest=_digest(headers)).first()
    return mapping.columns if mapping else None


def _digest(headers: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(sorted(filter(None, headers))).encode(errors="replace")).hexdigest()
