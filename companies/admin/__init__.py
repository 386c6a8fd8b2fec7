"""The ministry's pages. Importing a module registers them."""

from companies.admin import audit_log, companies, mandates

__all__ = ["audit_log", "companies", "mandates"]
