"""What a person has said about the files of an import, and what is remembered from earlier ones.

Beside the fields of ReadOptions, `Import.options` holds "answers", each about one file only (the next
may come from another program), and "mappings", the remembered column meanings that the check relied on.
"tables" is what the check then read each column as, and "remarks" counts the rows with a remark, by outcome.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import fields
from typing import Any

from django.utils.translation import gettext as _

from companies.errors import RuleError
from companies.tax_ids import is_valid_tax_id, normalise_tax_id
from invoices.models import ColumnMapping, Import
from invoices.readers import FIELDS, ReadOptions


def options_for(batch: Import, file_id: int) -> ReadOptions:
    options = {f.name: batch.options[f.name] for f in fields(ReadOptions) if f.name in batch.options}
    for given in batch.options.get("answers", []):
        if given["file_id"] == file_id:
            option, answer = given["option"], given["answer"]
            options[option] = options.get(option, {}) | answer if option == "columns" else answer
    return ReadOptions(**options)


def note_answer(batch: Import, answer: Any) -> None:
    """Add the answer to the question that is open. The caller saves the import."""
    question = batch.question
    option, choices = question["option"], dict(question["choices"])
    if option == "columns":
        headers, meanings = question["headers"], ("", *FIELDS)
        if not isinstance(answer, dict) or any(
            h not in headers or m not in meanings for h, m in answer.items()
        ):
            raise RuleError(_("Say what each column holds."), "answer")
        ColumnMapping.objects.update_or_create(
            company=batch.company, headers_digest=_digest(headers), defaults={"columns": answer}
        )
        batch.options.setdefault("mappings", {})[_digest(headers)] = answer
        label = ""
    elif option == "company":
        answer = normalise_tax_id(str(answer))
        if not is_valid_tax_id(answer):
            message = _("“%(tax_id)s” is not a valid tax id. Check its digits.")
            raise RuleError(message % {"tax_id": answer[:40]}, "answer")
        label = _("The own list of the company %(tax_id)s") % {"tax_id": answer}
    elif isinstance(answer, str) and answer in choices:
        label = choices[answer]
    else:
        raise RuleError(_("Choose one of the answers."), "answer")
    about = {key: question[key] for key in ("file_id", "file", "option")}
    batch.options.setdefault("answers", []).append(about | {"answer": answer, "label": label})


def remembered_columns(batch: Import, headers: Iterable[str]) -> dict[str, str] | None:
    """Kept with the import, so that it is saved as it was previewed even if the meanings are changed."""
    digest, used = _digest(headers), batch.options.setdefault("mappings", {})
    if digest not in used:
        mapping = ColumnMapping.objects.filter(company=batch.company, headers_digest=digest).first()
        if mapping is None:
            return None
        used[digest] = mapping.columns
    return used[digest]


def column_meanings(batch: Import) -> dict[str, str]:
    mappings = batch.options.get("mappings", {}).values()
    return {header: meaning for columns in mappings for header, meaning in columns.items()}


def tables_read(batch: Import) -> list[dict[str, Any]]:
    """Each kind of table's "file" and "columns", which have a "header" and a "field" ("" if ignored)."""
    return batch.options.get("tables", [])


def forget_answers(batch: Import) -> None:
    """The column meanings stay only as suggestions. The caller saves the import."""
    batch.options["suggested"] = batch.options.get("suggested", {}) | column_meanings(batch)
    used = batch.options.pop("mappings", {})
    ColumnMapping.objects.filter(company=batch.company, headers_digest__in=used).delete()
    batch.options.pop("answers", None)


def _digest(headers: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(sorted(filter(None, headers))).encode(errors="replace")).hexdigest()
