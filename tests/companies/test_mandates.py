import pytest
from django.core.exceptions import ValidationError

from companies import mandates
from companies.errors import NotAllowedError, RuleError
from companies.models import AuditEntry, Company, Mandate, Role, StoredFile, User
from companies.permissions import require_role
from companies.tax_ids import is_valid_tax_id, normalise_tax_id, with_check_digit
from tests.books import fresh, make_member, make_user

TAX_ID = with_check_digit(97_000_001)


@pytest.fixture
def asked(db):
    user = make_user("new@company.example")
    return mandates.request_mandate(
        user, f"RO {TAX_ID}", "Nou Fictiv SRL", StoredFile.pack("act.pdf", b"%PDF")
    )


@pytest.mark.parametrize("typed", ["RO 18547290", "ro18547290", "18547290.0", " 18 547 290", "RO018547290"])
def test_a_tax_id_has_one_key(typed):
    assert normalise_tax_id(typed) == "18547290"


@pytest.mark.parametrize(
    ("tax_id", "valid"),
    [("18547290", True), ("18547291", False), ("DE136695976", True), ("J40/1057/2019", False), ("", False)],
)
def test_check_digits(tax_id, valid):
    assert is_valid_tax_id(tax_id) == valid


def test_a_company_with_a_wrong_check_digit_cannot_be_saved(db):
    with pytest.raises(ValidationError):
        Company.objects.create(tax_id="18547291")


def test_a_request_gives_no_rights_and_names_no_company(asked):
    assert (asked.company.status, asked.company.name) == ("unclaimed", "")
    with pytest.raises(NotAllowedError):
        require_role(asked.user, asked.company, Role.VIEWER)


def test_approval_claims_the_company_once(asked, operator):
    mandates.approve_mandate(operator, asked)
    mandates.approve_mandate(operator, asked)

    assert (fresh(asked.company).status, asked.company.name) == ("active", "Nou Fictiv SRL")
    assert AuditEntry.objects.filter(action="mandate.granted", actor=operator).count() == 1
    assert asked.document.read() == b"%PDF"


def test_only_the_ministry_decides(asked, auditor):
    for actor in (asked.user, auditor):
        with pytest.raises(NotAllowedError):
            mandates.approve_mandate(actor, asked)


def test_a_declined_request_cannot_be_approved(asked, operator):
    mandates.decline_mandate(operator, asked, "The paper is not signed")
    with pytest.raises(RuleError):
        mandates.approve_mandate(operator, asked)


def test_an_unconfirmed_address_cannot_ask(db):
    user = User.objects.create_user("Unconfirmed@Company.example")
    with pytest.raises(NotAllowedError):
        mandates.request_mandate(user, TAX_ID, "Nou", StoredFile.pack("act.pdf", b""))


def test_one_person_acts_for_several_companies(alfa, beta, operator):
    mandates.grant_mandate(operator, alfa.approver, beta, Role.VIEWER)

    require_role(alfa.approver, alfa, Role.APPROVER)
    require_role(alfa.approver, beta, Role.VIEWER)
    with pytest.raises(NotAllowedError):
        require_role(alfa.approver, beta, Role.PREPARER)


def test_revocation_holds_at_once_and_is_for_the_companys_own_approvers(alfa, beta):
    colleague = make_member(alfa, Role.PREPARER)
    mandate = Mandate.objects.get(user=colleague)
    with pytest.raises(NotAllowedError):
        mandates.revoke_mandate(beta.approver, mandate)

    mandates.revoke_mandate(alfa.approver, mandate)

    with pytest.raises(NotAllowedError):
        require_role(colleague, alfa, Role.VIEWER)


def test_the_last_approver_cannot_step_down_to_another_role(alfa):
    with pytest.raises(RuleError, match="at least one approver"):
        mandates.change_role(alfa.approver, alfa.mandates.get(), Role.VIEWER)


def test_nobody_at_the_ministry_gives_themselves_a_mandate(operator, alfa):
    with pytest.raises(NotAllowedError):
        mandates.grant_mandate(operator, operator, alfa, Role.APPROVER)
    request = mandates.request_mandate(operator, alfa.tax_id, alfa.name, StoredFile.pack("a.pdf", b"%PDF"))
    with pytest.raises(NotAllowedError):
        mandates.approve_mandate(operator, request)
