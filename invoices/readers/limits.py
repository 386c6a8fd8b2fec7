"""How much the readers accept. docs/files.md states the same figures."""

from django.utils.translation import gettext as _

MEGABYTE = 2**20

MAX_FILE_BYTES = 300 * MEGABYTE
MAX_XML_BYTES = 30 * MEGABYTE
MAX_ROWS = 2_500_000
MAX_COLUMNS = 500
MAX_LINE_BYTES = 64 * 1024
MAX_UNPACKED_BYTES = 1024 * MEGABYTE
MAX_MEMBERS = 200_000
MAX_NESTING = 3
MAX_WORKBOOK_MEMORY = 2048 * MEGABYTE
MAX_NUMBER_LENGTH = 64
MAX_NAME_LENGTH = 200


def too_large(limit: int) -> str:
    return _("The file is larger than the limit of %(limit)s MB. Split it into smaller files.") % {
        "limit": limit // MEGABYTE
    }


def too_many_rows() -> str:
    return _("The file has more than the limit of %(limit)s rows. Split it into smaller files.") % {
        "limit": MAX_ROWS
    }
