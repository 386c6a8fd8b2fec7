"""Tries what docs/deployment.md says, on loopback: its systemd units, and its nginx server with TLS.

python -m benchmarks.deployment [--megabytes 290]

Needs nginx, openssl and systemd-analyze. Only paths, ports and the host's name are changed.
"""

import argparse
import io
import re
import subprocess
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import requests

from tests.installation import CHECKOUT, COMMAND, Installation, wait_for
from tests.services import free_port

MANUAL = (CHECKOUT / "docs" / "deployment.md").read_text()
PASSWORD = "a long test password"
METRICS_TOKEN = "a-long-token-for-prometheus"
HEADER = "debtor,creditor,amount,number,issue_date,note\n"
_COMPANIES = """
from clearing.security.tokens import issue_token
for name in ("Alfa", "Beta"):
    company = books.make_company(f"{name} Fictiv SRL")
    token = issue_token(company.approver, company, "approver", "trial", 1)
    print(company.tax_id, company.approver.email, token)
"""
failures: list[str] = []


def expect(what: str, holds: object) -> None:
    print(f"{'ok    ' if holds else 'FAILED'}  {what}", flush=True)
    if not holds:
        failures.append(what)


def check_units(folder: Path) -> None:
    units = re.findall(
        r"`(?:/etc/systemd/system/)?([\w-]+\.(?:service|timer))`[^`]*```ini\n(.*?)```", MANUAL, re.S
    )
    for name, text in units:
        (folder / name).write_text(text.replace("/opt/clearing/bin/clearing", str(COMMAND)))
    names = [name for name, _text in units]
    found = subprocess.run(["systemd-analyze", "verify", *names], cwd=folder, capture_output=True, text=True)
    expect(
        f"systemd-analyze verify {' '.join(names)} {found.stderr}",
        names and not (found.returncode or found.stderr),
    )


@contextmanager
def nginx(folder: Path, port: int, plain_port: int, behind: str) -> Iterator[None]:
    certify = "req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -addext subjectAltName=DNS:localhost"
    files = ["-keyout", "clearing.key", "-out", "clearing.pem"]
    subprocess.run(["openssl", *certify.split(), *files], cwd=folder, check=True, capture_output=True)
    [servers] = re.findall(r"```nginx\n(.*?)```", MANUAL, re.S)
    for documented, here in {
        "listen 443": f"listen 127.0.0.1:{port}",
        "listen 80": f"listen 127.0.0.1:{plain_port}",
        "https://clearing.example": f"https://localhost:{port}",
        "clearing.example": "localhost",
        "http://127.0.0.1:8000": behind,
    }.items():
        servers = servers.replace(documented, here)
    servers = re.sub(r"/etc/ssl(/private)?|/var/log/nginx", str(folder), servers)
    buffers = "".join(
        f"{use}_temp_path {folder}/{use};" for use in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/nginx.pid; events {{}}\n"
        f"http {{ access_log {folder}/access.log; {buffers}\n{servers} }}"
    )
    with subprocess.Popen(["nginx", "-c", folder / "nginx.conf", "-e", folder / "error.log"]) as proxy:
        try:
            wait_for((folder / "nginx.pid").exists, 20, "nginx")
            yield
        finally:
            proxy.terminate()


class Visitor(requests.Session):
    """One company's approver, in a browser and with a token."""

    def __init__(self, url: str, folder: Path, identity: str) -> None:
        super().__init__()
        self.url, self.verify, self.trust_env = url, str(folder / "clearing.pem"), False
        self.tax_id, self.email, token = identity.split()
        self.headers.update({"Authorization": f"Bearer {token}", "Origin": url})

    def submit(self, page: str, **fields: str) -> requests.Response:
        self.get(self.url + page)
        return self.post(self.url + page, {"csrfmiddlewaretoken": self.cookies["csrftoken"], **fields})

    def upload(self, name: str, content: bytes) -> requests.Response:
        return self.post(f"{self.url}/api/v1/imports/", files={"files": (name, content)})

    def seconds_until_checked(self, upload: requests.Response) -> float:
        began, address = time.monotonic(), f"{self.url}/api/v1/imports/{upload.json()['id']}/"
        wait_for(lambda: time.sleep(0.2) or self.get(address).json()["state"] != "checking", 900)
        return time.monotonic() - began

    def discard(self, upload: requests.Response) -> None:
        self.post(f"{self.url}/api/v1/imports/{upload.json()['id']}/discard/")


def check_pages(alfa: Visitor, folder: Path, plain_port: int) -> None:
    page = alfa.submit("/account/sign-in/", username=alfa.email, password=PASSWORD)
    expect("signing in gives a secure cookie", any(c.name == "sessionid" and c.secure for c in alfa.cookies))
    expect("pages have HSTS", page.ok and "Strict-Transport-Security" in page.headers)
    expect("static files are served", alfa.get(alfa.url + re.findall(r'"(/static/.*?)"', page.text)[0]).ok)
    try:
        expect(
            "http:// leads to https://", alfa.get(f"http://localhost:{plain_port}/").url.startswith(alfa.url)
        )
    except requests.ConnectionError:
        expect("http:// leads to https://", False)
    alfa.get(f"{alfa.url}/account/invitation/a-secret-link/")
    alfa.get(alfa.url)  # nginx logs a request only after it has answered.
    expect(
        "no link reaches the proxy's log",
        all("secret" not in log.read_text() for log in folder.glob("*.log")),
    )


def check_fairness(alfa: Visitor, beta: Visitor, mail_log: Path) -> None:
    row, packed = f"{beta.tax_id},{alfa.tax_id},1.00,F1,2026-03-01,\n", io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("list.csv", HEADER + row.replace("1.00", "much") * 1_000_000)
    heavy = [alfa.upload("list.zip", packed.getvalue()) for _upload in range(4)]
    time.sleep(2)
    began = time.monotonic()
    beta.submit("/account/password/reset/", email=beta.email)
    wait_for(lambda: f"To: {beta.email}" in mail_log.read_text(), 120, "the mail")
    for_mail = time.monotonic() - began
    for_import = beta.seconds_until_checked(beta.upload("list.csv", (HEADER + row).encode()))
    expect(
        f"behind four archives of {packed.tell() // 1024} KB and a million rows each, a password mail took "
        f"{for_mail:.1f} s and another company's import {for_import:.1f} s",
        max(for_mail, for_import) < 10,
    )
    for upload in heavy:
        alfa.discard(upload)


def check_uploads(alfa: Visitor, beta: Visitor, megabytes: int) -> None:
    count, note = megabytes * 2**20 // 30_050, "x" * 30_000
    rows = (f"{beta.tax_id},{alfa.tax_id},1.00,F{number},2026-03-01,{note}\n" for number in range(count))
    began = time.monotonic()
    upload = alfa.upload("large.csv", (HEADER + "".join(rows)).encode())
    expect(f"{megabytes} MB were taken in {time.monotonic() - began:.0f} s", upload.status_code == 202)
    alfa.seconds_until_checked(upload)
    counts = alfa.get(f"{alfa.url}/api/v1/imports/{upload.json()['id']}/").json()["counts"]
    expect(f"all of its {count} rows were read", counts.get("new") == count)
    refusal = alfa.upload("larger.csv", bytes(321 * 2**20))
    expect("321 MB are refused", refusal.status_code == 413)
    expect("in the API's own form", refusal.headers["Content-Type"] == "application/json")


def check_metrics(alfa: Visitor) -> None:
    wanted = (
        'job_run_seconds_count{kind="check_import"}',
        "lock_wait_seconds_count",
        "money_timestamp_seconds",
    )

    def shows_all() -> bool:
        time.sleep(1)
        text = alfa.get(f"{alfa.url}/metrics", headers={"Authorization": f"Bearer {METRICS_TOKEN}"}).text
        return all(name in text for name in wanted)

    expect("metrics are closed to a company's token", alfa.get(f"{alfa.url}/metrics").status_code == 401)
    expect("a web process shows what the workers have measured", wait_for(shows_all, 120, "the metrics"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--megabytes", type=int, default=290, help="of the large upload")
    megabytes = parser.parse_args().megabytes
    port, plain_port = free_port(), free_port()
    url = f"https://localhost:{port}"
    with TemporaryDirectory() as ours, TemporaryDirectory() as proxys:
        folder = Path(proxys)
        check_units(folder)
        with Installation(ours, CLEARING_URL=url, EMAIL_URL="", CLEARING_METRICS_TOKEN=METRICS_TOKEN) as site:
            alfa, beta = (Visitor(url, folder, line) for line in site.python(_COMPANIES).splitlines())
            with site.serving() as server, nginx(folder, port, plain_port, server.url):
                wait_for(lambda: alfa.get(f"{url}/healthz").ok, 200, "a healthy start")
                check_pages(alfa, folder, plain_port)
                check_fairness(alfa, beta, server.log)
                check_uploads(alfa, beta, megabytes)
                check_metrics(alfa)
    raise SystemExit(bool(failures))


if __name__ == "__main__":
    main()
