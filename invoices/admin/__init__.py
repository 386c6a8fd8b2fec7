from companies.resources import CompanyImportAdmin
from invoices.readers import read_table

CompanyImportAdmin.read_table = read_table
