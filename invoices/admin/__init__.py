from companies.admin.importing import CompanyImportAdmin
from invoices.admin import credit_notes, imports, invoices, ledger
from invoices.readers import read_table

__all__ = ["credit_notes", "imports", "invoices", "ledger"]

CompanyImportAdmin.read_table = read_table
