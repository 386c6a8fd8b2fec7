"""Invoices, payments, credits, money, file readers and imports."""
