from django.urls import path, re_path

from clearing.portal.access import company_urls
from clearing.portal.documents import archives, exports, orders, verify

# Bounded, since a database refuses a number that is too large for it.
_NUMBER = "[0-9]{1,15}"
_ARCHIVE = rf"^orders/zip/(?P<source>{_NUMBER}|{orders.PROPOSED})/"

_of_company = [
    path("orders/", orders.orders, name="orders"),
    path("orders/booked/", orders.booked, name="orders_booked"),
    re_path(rf"^orders/(?P<number>{_NUMBER})\.pdf$", orders.order_pdf, name="order_pdf"),
    re_path(
        rf"^orders/(?P<number>{_NUMBER})-cancellation\.pdf$", orders.cancellation_pdf, name="cancellation_pdf"
    ),
    path("orders/zip/", archives.archive_list, name="archives"),
    re_path(rf"{_ARCHIVE}$", archives.archive, name="archive"),
    re_path(rf"{_ARCHIVE}file/$", archives.archive_file, name="archive_file"),
    path("journal/", exports.journal_page, name="journal"),
    path("statements/", exports.statements, name="statements"),
    path("statements/<str:partner_tax_id>/", exports.statement_page, name="statement"),
]
urlpatterns = [
    company_urls("documents", *_of_company),
    path("verify/", verify.verify, name="verify"),
]
