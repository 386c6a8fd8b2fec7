from invoices.models.imports import ColumnMapping, Import, ImportRow, Tombstone
from invoices.models.invoice import CreditNote, Hold, Invoice, InvoiceEvent, Pair
from invoices.models.ledger import LedgerEntry

__all__ = [
    "ColumnMapping",
    "CreditNote",
    "Hold",
    "Import",
    "ImportRow",
    "Invoice",
    "InvoiceEvent",
    "LedgerEntry",
    "Pair",
    "Tombstone",
]
