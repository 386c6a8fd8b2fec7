"""Every kind of background job. Functions are named, not imported, because they queue jobs themselves."""

from typing import NamedTuple

from django.utils.functional import Promise
from django.utils.translation import gettext_lazy as _

# Each lane is a django-q cluster, so that a long round or archive never starves imports and mail.
MAIN_LANE = "main"
ROUNDS_LANE = "rounds"
DOCUMENTS_LANE = "documents"
LANES = (MAIN_LANE, ROUNDS_LANE, DOCUMENTS_LANE)


class JobKind(NamedTuple):
    label: "str | Promise"
    run: str  # called with a Lease
    on_failure: str = ""  # called under the lock with the subject's id and a message
    lane: str = MAIN_LANE


KINDS = {
    "check_import": JobKind(
        _("Check an import"), "clearing.tasks.check_import", "invoices.imports.background.fail_import"
    ),
    "save_import": JobKind(
        _("Save an import"), "clearing.tasks.save_import", "invoices.imports.background.fail_import"
    ),
    "compute_round": JobKind(
        _("Compute a round"), "clearing.planning.compute_round", "clearing.planning.fail_round", ROUNDS_LANE
    ),
    "publish_round": JobKind(
        _("Publish a round"), "clearing.publishing.publish_drafts", "clearing.publishing.stop_publishing"
    ),
    "settle": JobKind(_("Settle circuits"), "clearing.settlement.settle_in_background"),
    "build_archive": JobKind(
        _("Build an archive of orders"),
        "clearing.documents.archives.build_archive",
        "clearing.documents.archives.fail_archive",
        DOCUMENTS_LANE,
    ),
    "compare": JobKind(
        _("Compare a round"),
        "clearing.comparisons.compute_comparison",
        "clearing.comparisons.fail_comparison",
        ROUNDS_LANE,
    ),
    "send_mail": JobKind(_("Send e-mail"), "clearing.messaging.mail.send_due"),
}
