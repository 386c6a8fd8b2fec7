"""What the admin's pages say about signatures."""

from typing import Any

from django import template

from clearing.documents.issued import unsigned_statements
from clearing.models import CheckedPaper
from clearing.signing import health, operator_key
from clearing.signing.faults import Fault
from companies.models import Mandate

register = template.Library()


@register.simple_tag
def signing_status() -> dict[str, Any]:
    key, configured = health.current_key(), operator_key.is_configured()
    return {
        "configured": configured,
        "key": key,
        "warnings": health.warnings(key),
        "waiting": unsigned_statements().count() if configured else 0,
    }


@register.inclusion_tag("admin/clearing/mandate_papers.html")
def mandate_papers(mandate: Mandate) -> dict[str, Any]:
    """Each document with who signed it, and what has become of the applicant's claim to that certificate."""
    files = mandate.documents()
    checked = {paper.file_id: paper for paper in CheckedPaper.objects.filter(file__in=files)}
    own = {each.fingerprint: each for each in mandate.user.certificates.order_by("pk")}
    papers = []
    for position, file in enumerate(files):
        paper = checked.get(file.pk)
        signers = [
            each
            | {"fault": each["fault"] and Fault(each["fault"]).label, "claim": own.get(each["fingerprint"])}
            for each in (paper.signers if paper else [])
        ]
        papers.append({"position": position, "file": file, "checked": paper, "signers": signers})
    return {"mandate": mandate, "papers": papers}
