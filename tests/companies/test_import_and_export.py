import pytest
from django.contrib.auth.models import Permission
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse_lazy

from companies.models import AuditEntry, Company
from companies.permissions import SYSTEM
from companies.status import set_status
from companies.tax_ids import with_check_digit
from tests.books import fresh, make_user

NEW, OTHER = with_check_digit(990_000_001), with_check_digit(990_000_002)
IMPORT, CONFIRM, EXPORT = (
    reverse_lazy(f"admin:companies_company_{name}") for name in ("import", "process_import", "export")
)


@pytest.fixture
def staff(client, operator):
    client.force_login(operator)
    return client


def preview(client, content):
    content = content if isinstance(content, bytes) else content.encode()
    return client.post(IMPORT, {"file": SimpleUploadedFile("companies.csv", content)})


def confirm(client, previewed):
    return client.post(CONFIRM, {"upload": previewed.context["upload"]}, follow=True)


@pytest.mark.parametrize(("encoding", "separator"), [("cp1250", ";"), ("utf-16", "\t"), ("utf-8-sig", ",")])
def test_an_ordinary_file_is_previewed_and_confirmed_once(staff, encoding, separator):
    text = f"Registrul firmelor\n\nDenumire|C.U.I.\nŢesătoria Fictivă SA|RO {NEW}\n".replace("|", separator)
    previewed = preview(staff, text.encode(encoding))
    assert not Company.objects.exists()
    assert "New companies: 1." in confirm(staff, previewed).text
    assert "New companies: 0. Changed: 0. Unchanged: 1." in confirm(staff, previewed).text
    company = Company.objects.search("tesatoria").get()
    assert (company.tax_id, company.name, company.status) == (NEW, "Ţesătoria Fictivă SA", "active")
    assert AuditEntry.objects.get(action="company.imported").company == company


def test_one_wrong_row_stops_all(staff):
    previewed = preview(staff, f"tax_id,name\n{NEW},A\n12345,B\n{NEW},C\n{OTHER},{'x' * 201}")
    assert [number for number, _reason in previewed.context["problems"]] == [3, 4, 5]
    assert "upload" not in previewed.context


@pytest.mark.parametrize("content", [b"%PDF-1.7", b"a,b\n1,2", b"tax_id,name\n", b"PK\x03\x04"])
def test_an_unusable_file_is_refused_beside_the_field(staff, content):
    assert preview(staff, content).context["form"].errors.keys() == {"file"}


@pytest.mark.parametrize("status", ["suspended", "insolvent", "dissolved"])
def test_only_an_unclaimed_companys_status_changes(staff, alfa, status):
    unclaimed = Company.objects.create(tax_id=NEW)
    previewed = preview(staff, f"tax_id,name,status\n{alfa.tax_id},Renamed SRL,active\n{NEW},Claimed SRL,")
    set_status(SYSTEM, alfa, status, "By the court")
    confirm(staff, previewed)
    assert (fresh(alfa).status, alfa.name, fresh(unclaimed).status) == (status, "Renamed SRL", "active")
    assert (
        AuditEntry.objects.get(action="company.imported", company=alfa).data["now"]
        == f"Renamed SRL ({status})"
    )


def test_a_preview_is_confirmed_only_by_who_made_it(staff, supervisor):
    previewed = preview(staff, f"tax_id,name\n{NEW},A")
    staff.force_login(supervisor)
    assert "expired" in confirm(staff, previewed).text
    assert not Company.objects.exists()


@pytest.mark.parametrize("extension", ["csv", "xlsx"])
def test_an_export_imports_again_unchanged(staff, alfa, extension):
    Company.objects.create(tax_id=NEW, name="=Unclaimed()")
    register = preview(staff, staff.post(EXPORT, {"format": extension}).content).context["register"]
    assert (register.unchanged, register.problems) == (2, [])


def test_an_export_follows_the_search_and_is_audited(staff, alfa, beta):
    assert "select 1 row." in staff.get(f"{EXPORT}?q=alfa").text
    text = staff.post(f"{EXPORT}?q=alfa", {"format": "csv"}).text
    assert (alfa.tax_id in text, beta.tax_id in text) == (True, False)
    assert AuditEntry.objects.get(action="data.exported").data["filters"] == "q=alfa"


@pytest.mark.parametrize("codename", ["view_company", "export_data"])
def test_either_permission_alone_is_not_enough(client, db, codename):
    user = make_user("clerk@ministry.example", is_staff=True)
    user.user_permissions.add(Permission.objects.get(codename=codename))
    client.force_login(user)
    assert {client.post(url, {"format": "csv"}).status_code for url in (EXPORT, IMPORT, CONFIRM)} == {403}
