"""The wheel, installed outside the checkout, must bring all that the demo and `plan` need."""

import re
import signal
import subprocess
import sys
import sysconfig
import venv

import psutil
import pytest
import requests

from tests.browser.chromium import chromium
from tests.browser.steps import assert_usable, follow, press
from tests.installation import CHECKOUT, Installation, all_gone, wait_for

pytestmark = [pytest.mark.processes, pytest.mark.brings_own_database]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """In an environment of its own, which borrows this one's libraries but cannot see the checkout."""
    folder = tmp_path_factory.mktemp("package")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, CHECKOUT]
    subprocess.run(build, check=True, capture_output=True)
    venv.create(folder / "venv")
    pip = [sys.executable, "-m", "pip", "--python", folder / "venv/bin/python"]
    subprocess.run([*pip, "install", "--no-deps", *folder.glob("*.whl")], check=True, capture_output=True)
    (next(folder.glob("venv/lib/*/site-packages")) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    with Installation(
        folder, "", untouched=True, command=folder / "venv/bin/clearing", PYTHONPATH=""
    ) as site:
        yield site


def test_plan(installed):
    (installed.folder / "debts.csv").write_text("debtor,creditor,amount\nA,B,32000\nB,C,23000\nC,A,25000\n")
    assert installed.json("plan", "debts.csv", "--report", "plan.html")["plans"][0]["cleared"] == "69000.00"
    assert "class MapPanel" in (installed.folder / "plan.html").read_text()


def take_the_tour(url):
    """Each stop has work waiting."""
    stops = {
        "Answer an offer": "Open for your answer",
        "Reconcile a difference": "AB 214",
        "Review a plan": "Publish the plan",
        "See the map": "Save as a picture",
        "See whom to bring in": "Has not joined",
        "Enter as an accountant": "Fictiv Alfa Brutărie SRL",
    }
    with chromium() as browser:
        page = browser.new_page(base_url=url, locale="en-GB")
        page.set_default_timeout(60_000)
        page.goto("/")
        assert_usable(page)
        for button, waiting in stops.items():
            press(page, button)
            assert waiting in page.locator("main").inner_text()
            follow(page, "Demo")
        wait_for(lambda: "9900000010@demo.example" in requests.get(f"{url}/demo/mailbox/").text, what="mail")
        press(page, "Enter as the ministry")
        follow(page, "Demo")
        press(page, "Look into the mailbox")
        with page.expect_navigation() as opened:
            page.get_by_role("link", name=f"{url}/c/9900000010/").first.click()
        assert (opened.value.status, page.url.startswith(f"{url}/c/9900000010/")) == (200, True)


def test_the_demo_has_its_pages_stops_on_ctrl_c_and_resumes(installed):
    with installed.serving(command="demo") as demo:
        welcome = demo.log.read_text()
        password = re.search(r"password is: (\S+)", welcome)[1]
        members = re.findall(r"(\d+)@demo\.example", welcome)
        assert (len(members), "admin@demo.example" in welcome) == (3, True)

        visitor = requests.Session()
        visitor.headers["Accept-Language"] = "ro"
        form = visitor.get(f"{demo.url}/c/{members[0]}/")
        fields = {"username": f"{members[0]}@demo.example", "password": password}
        home = visitor.post(form.url, fields | {"csrfmiddlewaretoken": visitor.cookies["csrftoken"]})
        assert "Facturi" in home.text
        for static in re.findall(r'"(/static/[^"]+)"', home.text):
            assert visitor.get(demo.url + static).ok
        orders = visitor.get(f"{demo.url}/c/{members[0]}/orders/").text
        pdf = re.search(r'href="([^"]+\.pdf)"', orders)[1]
        assert visitor.get(demo.url + pdf).content.startswith(b"%PDF")
        wait_for(lambda: visitor.get(f"{demo.url}/healthz").ok, what="the workers")
        take_the_tour(demo.url)

        children = psutil.Process(demo.pid).children(recursive=True)
        demo.send_signal(signal.SIGINT)
        assert demo.wait(30) == 0
        wait_for(lambda: all_gone(children), 5, "the children to end")
        assert "Traceback" not in demo.log.read_text()

    with installed.serving("--only", "web", command="demo") as again:
        assert "Making" not in again.log.read_text()
        assert visitor.get(f"{again.url}/c/{members[0]}/orders/", allow_redirects=False).status_code == 200
