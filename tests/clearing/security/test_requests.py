import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.http import HttpResponse
from django.urls import reverse

from clearing.security.middleware import client_address, client_network


@pytest.mark.parametrize(
    "path", ["/", "/no-such-page/", "/static/clearing/portal.css", "/api/v1/docs/", "/api/x"]
)
def test_every_kind_of_response_has_the_strict_policy(client, db, path):
    policy = client.get(path)["Content-Security-Policy"]
    assert "default-src 'self'" in policy
    assert "unsafe" not in policy


@pytest.mark.parametrize(
    ("proxies", "forwarded", "network"),
    [
        (0, "192.0.2.1", "127.0.0.1"),
        (1, "", "127.0.0.1"),
        (1, "unknown", "127.0.0.1"),
        (1, "192.0.2.9, 192.0.2.1", "192.0.2.1"),
        (2, "192.0.2.9, 192.0.2.1, 192.0.2.200", "192.0.2.1"),
        (2, "192.0.2.9", "127.0.0.1"),
        (1, "192.0.2.1:5123", "192.0.2.1"),
        (1, "::ffff:192.0.2.1", "192.0.2.1"),
        (1, "[2001:db8:0:1::7]:5123", "2001:db8:0:1::"),
    ],
)
def test_the_clients_address_is_read_by_the_number_of_proxies(rf, settings, proxies, forwarded, network):
    settings.CLEARING_PROXIES = proxies
    request = rf.get("/", headers={"X-Forwarded-For": forwarded})
    client_address(lambda _request: HttpResponse())(request)
    assert client_network(request) == network


def test_only_those_signed_in_may_send_a_large_upload(client, alfa, settings):
    settings.DATA_UPLOAD_MAX_MEMORY_SIZE, settings.CLEARING_MAX_UPLOAD_BYTES = 1000, 2**20

    def upload(size):
        files = {"files": SimpleUploadedFile("a.csv", b"x" * size)}
        return client.post(reverse("portal:import_start", args=[alfa.tax_id]), files)

    assert upload(2000).status_code == 413
    client.force_login(alfa.approver)
    assert upload(2000).status_code == 302
    assert "at most 1 MB" in upload(2**20).text
    assert alfa.imports.count() == 1
