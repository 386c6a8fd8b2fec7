"""The one path by which invoices enter the books, whatever the door."""
