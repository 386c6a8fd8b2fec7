from django.urls import path

from clearing.api import schema
from clearing.api.endpoints import (
    changes,
    circuits,
    companies,
    consents,
    credit_notes,
    documents,
    imports,
    invoices,
    offers,
    partners,
    payments,
    proposals,
    prospects,
    reconciliation,
    rounds,
    signing,
    team,
    terms,
)

_PARTS = (
    companies,
    invoices,
    credit_notes,
    payments,
    imports,
    reconciliation,
    offers,
    circuits,
    partners,
    consents,
    proposals,
    signing,
    terms,
    prospects,
)

app_name = "api"
urlpatterns = [
    path("schema/", schema.schema_file, name="schema"),
    path("docs/", schema.browsable_page, name="docs"),
    *(pattern for part in (*_PARTS, team, documents, changes, rounds) for pattern in part.routes.patterns()),
]
