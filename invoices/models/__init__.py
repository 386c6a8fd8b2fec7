from invoices.models.imports import ColumnMapping, Import, ImportRow
from invoices.models.invoice import CreditNote, Invoice, InvoiceEvent, Pair
from invoices.models.ledger import LedgerEntry

__all__ = [
    "ColumnMapping",
    "CreditNote",
    "Import",
    "ImportRow",
    "Invoice",
    "InvoiceEvent",
    "LedgerEntry",
    "Pair",
]
