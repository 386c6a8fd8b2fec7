"""Who may use each route. A new route fails the walk until it is listed here."""

from typing import NamedTuple

SUPERUSERS = frozenset({"superuser"})
SUPERVISORS = SUPERUSERS | {"supervisor"}
OPERATORS = SUPERVISORS | {"operator"}
STAFF = OPERATORS | {"auditor"}
# Of the company whose records are asked for. An outsider is the approver of another.
APPROVERS = frozenset({"approver"})
PREPARERS = APPROVERS | {"preparer"}
MEMBERS = PREPARERS | {"viewer"}
SIGNED_IN = STAFF | MEMBERS | {"outsider", "revoked"}
EVERYONE = SIGNED_IN | {"anonymous"}
NOBODY = frozenset()


class Access(NamedTuple):
    """None means that the method has no use there: it may be refused or ignored, but changes nothing."""

    get: frozenset | None
    post: frozenset | None


def _table(namespace, *groups):
    return {namespace + name: Access(get, post) for get, post, names in groups for name in names.split()}


SITE = _table(
    "",
    (EVERYONE, None, "healthz api:schema api:docs"),
    (NOBODY, None, "metrics"),
    (NOBODY, NOBODY, "no_such_api_route"),
)

PORTAL = _table(
    "portal:",
    (EVERYONE, None, "home link_sent terms privacy help help_topic contact accessibility"),
    (None, EVERYONE, "language logout"),
    (EVERYONE, EVERYONE, "login sign_up sign_up_finish invitation password_reset password_reset_finish"),
    (EVERYONE, EVERYONE, "two_factor_verify verify"),
    (SIGNED_IN, None, "companies inbox"),
    (None, SIGNED_IN, "terms_accept"),
    (SIGNED_IN, SIGNED_IN, "profile password_change email_change mandate_request two_factor"),
    # These are the approver's own message, mandate and link.
    (APPROVERS, None, "message"),
    (APPROVERS, APPROVERS, "mandate_give_up email_change_finish"),
    (MEMBERS, None, "overview circuits circuit proposals partners partner consents"),
    (MEMBERS, MEMBERS, "invoices_export"),
    (MEMBERS, None, "invoices invoice credit_notes credit_note imports import_template"),
    (MEMBERS, None, "orders order_pdf archives archive_file journal statements statement"),
    (MEMBERS, None, "reconciliation reconciliation_notes changes"),
    (PREPARERS, PREPARERS, "reconcile_all partner_remind"),
    (None, PREPARERS, "orders_booked reconcile invoice_separate credit_accept"),
    (MEMBERS, None, "cancellation_pdf form_pdf form_signed_pdf"),
    (MEMBERS, PREPARERS, "signed_forms form"),
    (SIGNED_IN, SIGNED_IN, "certificates"),
    (MEMBERS, MEMBERS, "archive tokens"),
    (MEMBERS, None, "offers offer_workbook offer_statement"),
    (MEMBERS, APPROVERS, "offer"),
    (None, APPROVERS, "offer_replacements"),
    (MEMBERS, PREPARERS, "import"),
    (MEMBERS, APPROVERS, "team"),
    (PREPARERS, None, "import_rejected import_file"),
    (PREPARERS, PREPARERS, "invoice_report invoice_pay import_start"),
    (None, PREPARERS, "invoices_change payment_reverse credit_assign credit_withdraw partner_netting"),
    (APPROVERS, APPROVERS, "circuits_accept circuit_refuse proposal_new team_member consent_new"),
    (None, APPROVERS, "circuit_accept circuit_withdraw proposal_agree proposal_decline partner_set_off"),
    (None, APPROVERS, "team_revoke invitation_cancel consent_revoke token_revoke"),
    (STAFF, STAFF, "ministry_tokens"),
    (None, SUPERUSERS | {"auditor"}, "ministry_token_revoke"),  # the auditor's
)

API = _table(
    "api:",
    (MEMBERS | STAFF, None, "get_token list_companies get_company"),
    (MEMBERS, None, "get_balances list_changes get_invoice get_invoice_history export_invoices"),
    (MEMBERS, None, "get_credit_note get_payment get_import list_import_rows list_circuits get_circuit"),
    (MEMBERS, None, "list_partners get_partner get_consent get_proposal list_team"),
    (
        MEMBERS,
        None,
        "list_orders get_order get_order_pdf get_journal get_statement get_archive get_archive_zip",
    ),
    (MEMBERS, None, "list_offers get_offer get_offer_xlsx get_closing_statement"),
    (None, APPROVERS, "answer_offer change_replacements"),
    (None, MEMBERS, "request_archive"),
    (MEMBERS, None, "get_cancellation_pdf get_form get_form_pdf get_signed_form_pdf"),
    (MEMBERS, PREPARERS, "list_forms list_certificates"),
    (None, PREPARERS, "request_offer_form request_replacements_form request_circuits_form"),
    (None, PREPARERS, "request_consent_form"),
    (MEMBERS, None, "get_terms"),
    (None, APPROVERS, "accept_terms"),
    (MEMBERS, PREPARERS, "list_invoices list_credit_notes list_payments list_imports"),
    (MEMBERS, APPROVERS, "list_consents list_proposals"),
    (PREPARERS, None, "get_import_file get_rejected_rows"),
    (None, PREPARERS, "confirm_invoice dispute_invoice exclude_invoice include_invoice withdraw_invoice"),
    (
        None,
        PREPARERS,
        "confirm_invoices dispute_invoices exclude_invoices include_invoices withdraw_invoices",
    ),
    (
        None,
        PREPARERS,
        "assign_credit_note withdraw_credit_note reverse_payment exclude_partner include_partner",
    ),
    (None, PREPARERS, "answer_import reopen_import confirm_import discard_import undo_import"),
    (MEMBERS, None, "list_differences get_differences_by_partner list_unaccepted_credit_notes"),
    (None, PREPARERS, "answer_import_list agree_to_figures contest_figures separate_invoice"),
    (None, PREPARERS, "accept_credit_note remind_partner mark_orders_booked"),
    (APPROVERS, APPROVERS, "list_invitations"),
    (None, APPROVERS, "accept_circuit withdraw_acceptance refuse_circuit"),
    (None, APPROVERS, "accept_circuits withdraw_acceptances refuse_circuits"),
    (None, APPROVERS, "revoke_consent propose_set_off agree_to_proposal decline_proposal"),
    (None, APPROVERS, "change_role revoke_mandate cancel_invitation"),
    (STAFF, None, "get_round list_round_circuits list_prospects"),
    (None, OPERATORS, "rank_prospects remind_company"),
    (STAFF, OPERATORS, "list_rounds"),
    (None, OPERATORS, "publish_round discard_round switch_off_closing_pass"),
    (None, SUPERVISORS, "countersign_round decline_circuit"),
)

# The models that have admin pages, and who may see them. Nobody uses Django's own forms on any.
_SEEN_BY_STAFF = """
    companies_auditentry companies_company companies_mandate companies_user
    invoices_creditnote invoices_import invoices_invoice invoices_ledgerentry
    clearing_approval clearing_circuit clearing_job clearing_mail clearing_order clearing_reversal
    clearing_signedanswer clearing_signercertificate clearing_legaltext clearing_termsacceptance
    auth_group clearing_round clearing_standingconsent clearing_comparison clearing_roundschedule
"""
_ADMIN_MODELS = dict.fromkeys(_SEEN_BY_STAFF.split(), STAFF)

ADMIN = _table(
    "admin:",
    *((seen_by, None, f"{m}_changelist {m}_history {m}_change") for m, seen_by in _ADMIN_MODELS.items()),
    *((NOBODY, NOBODY, f"{model}_add {model}_delete") for model in _ADMIN_MODELS),
    (EVERYONE, EVERYONE, "login"),
    (None, EVERYONE, "logout"),
    (STAFF, None, "index app_list jsi18n password_change_done"),
    (STAFF, STAFF, "password_change debt_map debt_map_of_round"),
    (STAFF, None, "debt_map_progress debt_map_companies prospects prospects_progress"),
    (None, OPERATORS, "prospects_rank"),
    (OPERATORS, OPERATORS, "prospects_remind"),
    (NOBODY, NOBODY, "autocomplete view_on_site catch_all_view"),
    (STAFF, None, "RedirectView"),  # from a row's bare address to its page
    (STAFF, STAFF, "companies_auditentry_export companies_company_export companies_mandate_export"),
    (STAFF, STAFF, "invoices_creditnote_export invoices_import_export invoices_invoice_export"),
    (STAFF, STAFF, "invoices_ledgerentry_export clearing_circuit_export clearing_order_export"),
    (STAFF, STAFF, "clearing_approval_export"),
    (STAFF, None, "invoices_import_template invoices_import_rejected invoices_import_file"),
    (STAFF, None, "clearing_circuit_minutes clearing_circuit_progress clearing_order_pdf"),
    (STAFF, None, "clearing_round_offer clearing_round_statement"),
    (OPERATORS, OPERATORS, "clearing_round_paper_offer clearing_round_pass_off"),
    (SUPERVISORS, SUPERVISORS, "clearing_circuit_decline clearing_circuit_countersign_all"),
    (STAFF, None, "clearing_round_members clearing_round_progress"),
    (STAFF, None, "reports report_export clearing_comparison_progress clearing_comparison_table"),
    (STAFF, STAFF, "registers clearing_round_orders"),
    (STAFF, OPERATORS, "invoices_import_change"),
    (OPERATORS, None, "companies_mandate_document"),
    (STAFF, None, "clearing_circuit_cancellation clearing_order_cancellation clearing_signedanswer_pdf"),
    (OPERATORS, OPERATORS, "clearing_signercertificate_bind clearing_signercertificate_reject"),
    (None, OPERATORS, "companies_company_process_import"),
    (OPERATORS, OPERATORS, "companies_company_import companies_company_new companies_company_rename"),
    (OPERATORS, OPERATORS, "companies_mandate_grant companies_mandate_approve companies_mandate_decline"),
    (OPERATORS, OPERATORS, "companies_mandate_revoke invoices_import_upload invoices_ledgerentry_reverse"),
    (OPERATORS, OPERATORS, "invoices_creditnote_assign invoices_creditnote_withdraw"),
    (OPERATORS, OPERATORS, "invoices_invoice_decide invoices_invoice_pay"),
    (OPERATORS, OPERATORS, "invoices_invoice_separate invoices_creditnote_accept"),
    (OPERATORS, OPERATORS, "clearing_job_retry clearing_job_dismiss clearing_circuit_paper"),
    (OPERATORS, OPERATORS, "clearing_round_start clearing_round_trial clearing_round_discard"),
    (OPERATORS, OPERATORS, "clearing_round_publish clearing_round_publish_part clearing_round_paper"),
    (OPERATORS, OPERATORS, "clearing_round_remind clearing_round_extend clearing_comparison_start"),
    (OPERATORS, OPERATORS, "clearing_roundschedule_new clearing_roundschedule_edit"),
    (OPERATORS, OPERATORS, "clearing_roundschedule_remove"),
    (OPERATORS, OPERATORS, "clearing_legaltext_new_terms clearing_legaltext_new_privacy"),
    (OPERATORS, OPERATORS, "companies_company_details companies_company_ask_register"),
    (OPERATORS, OPERATORS, "companies_company_overrule_register"),
    (SUPERVISORS, SUPERVISORS, "companies_company_opening_date"),
    (SUPERVISORS, SUPERVISORS, "companies_company_change_status clearing_round_countersign"),
    (SUPERVISORS, SUPERVISORS, "clearing_circuit_countersign clearing_circuit_reverse"),
    (SUPERVISORS, SUPERVISORS, "clearing_reversal_approve clearing_reversal_decline"),
    (SUPERUSERS, SUPERUSERS, "companies_user_new companies_user_access companies_user_reset_two_factor"),
    (SUPERUSERS, SUPERUSERS, "auth_group_edit auth_group_new"),
)

ROUTES = SITE | PORTAL | API | ADMIN

# Posted to a list in the admin.
ADMIN_ACTIONS = {
    **dict.fromkeys(["vouch", "release", "resolve", "withdraw", "dismiss_selected"], OPERATORS),
    **dict.fromkeys(["uphold_creditor", "uphold_debtor"], OPERATORS),
    "publish_selected": OPERATORS,
    "countersign_selected": SUPERVISORS,
}
