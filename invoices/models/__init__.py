from invoices.models.imports import ColumnMapping, Import, ImportRow, ImportStep, PackedRows, Tombstone
from invoices.models.invoice import FREE, CreditNote, Discrepancy, Hold, Invoice, InvoiceEvent, Pair
from invoices.models.ledger import LedgerEntry
from invoices.models.word import OpenItemsList, Party, Word

__all__ = [
    "FREE",
    "ColumnMapping",
    "CreditNote",
    "Discrepancy",
    "Hold",
    "Import",
    "ImportRow",
    "ImportStep",
    "Invoice",
    "InvoiceEvent",
    "LedgerEntry",
    "OpenItemsList",
    "PackedRows",
    "Pair",
    "Party",
    "Tombstone",
    "Word",
]
