import json
import os
import signal
import socket
from urllib.error import HTTPError
from urllib.request import urlopen

import psutil
import pytest

from tests.installation import Installation, all_gone, wait_for
from tests.services import Postgres, redis_server
from tests.site.scenes import ledger

pytestmark = pytest.mark.processes
QUICK_BACKENDS = ("--scc", "tarjan", "--finder", "networkx", "--optimizer", "greedy")
IMPATIENT = {"CLEARING_DEMO": "1", "CLEARING_STALL_SECONDS": "12", "CLEARING_LEASE_SECONDS": "12"}
# On PostgreSQL it stops in mid-statement, where the server's own timeout does not apply.
PAUSE_WITH_THE_LOCK = """
import contextlib, signal
from django.db import connection
from companies.db.locking import changing_books
with changing_books(), connection.cursor() as cursor, contextlib.ExitStack() as stack:
    cursor.execute("INSERT INTO companies_counter (name, last) VALUES ('paused', 1)")
    if connection.vendor == "postgresql":
        stack.enter_context(cursor.copy("COPY companies_counter FROM STDIN"))
    signal.raise_signal(signal.SIGSTOP)
"""


def health(server):
    try:
        return json.load(urlopen(f"{server.url}/healthz", timeout=60))
    except HTTPError as unhealthy:
        return json.load(unhealthy)


def descendants(server):
    return psutil.Process(server.pid).children(recursive=True)


def clusters(site):
    """{lane: process group} of those that have run a task."""
    return {
        lane: int(name.split(":")[-1])
        for lane, name in site.query("SELECT lane, cluster FROM clearing_heartbeat")
    }


def import_pairs(site, pairs, first=0):
    (site.folder / "ledger.csv").write_text(ledger(pairs, first=first))
    site.run("import_invoices", "ledger.csv", "--confirmed", "--create-companies")


def wait_for_state(site, round_id, *states):
    sql = f"SELECT state FROM clearing_round WHERE id = {round_id}"
    wait_for(lambda: site.query(sql)[0][0] in states, 150, f"round {round_id} to be {states}")


def test_serve_replaces_what_dies_or_stalls_and_leaves_no_orphans(tmp_path):
    with (
        Installation(tmp_path, CLEARING_STUCK_LOCK_SECONDS="6", **IMPATIENT) as site,
        site.serving() as server,
    ):
        wait_for(lambda: health(server)["ok"], what="a healthy start")
        paused = site.start("shell", "--verbosity", "0", "--command", PAUSE_WITH_THE_LOCK)
        try:
            assert not wait_for(lambda: (found := health(server))["stuck_lock"] and found, 30)["ok"]
            import_pairs(site, 600)
        finally:
            paused.kill()
            paused.wait()
        assert site.query("SELECT 1 FROM companies_counter WHERE name = 'paused'") == []
        before = clusters(site)

        def group(lane):
            return [p for p in descendants(server) if os.getpgid(p.pid) == before[lane]]

        stalled, dead = group("documents"), group("rounds")
        for process in stalled:
            process.suspend()
        for process in [*dead, *(p for p in descendants(server) if "gunicorn" in p.cmdline())]:
            process.kill()
        round_id = site.json("run_round", "--publish", *QUICK_BACKENDS)["round"]
        publishing = "SELECT worker FROM clearing_job WHERE kind = 'publish_round' AND worker <> ''"
        [(worker,)] = wait_for(lambda: site.query(publishing), 150, "publishing to begin")
        os.kill(int(worker.split(":")[-1]), signal.SIGKILL)

        wait_for_state(site, round_id, "published")
        wait_for(lambda: all_gone(stalled) and health(server)["ok"], 150, "new clusters")
        assert clusters(site)["documents"] != before["documents"]
        assert site.query("SELECT state, count(*) FROM clearing_circuit GROUP BY state") == [
            ("proposed", 600)
        ]
        assert site.json("verify_books")["ok"]

        children = descendants(server)
        server.kill()
        wait_for(lambda: all_gone(children), 20, "the children to follow their parent")


def test_a_busy_port_gets_a_plain_message(installation):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        error = installation.run("serve", "--port", taken.getsockname()[1], succeeds=False)
    assert "Try another --port" in error


@pytest.mark.brings_own_database
def test_two_machines_share_the_work_through_redis_and_outlive_a_database_crash(tmp_path):
    shared = IMPATIENT | {"CLEARING_SECRET_KEY": "the same on every machine " * 3}
    with (
        Postgres() as postgres,
        redis_server() as redis,
        Installation(tmp_path, postgres.url, untouched=True, REDIS_URL=redis, **shared) as site,
        site.serving() as first,
        site.serving("--only", "workers"),
    ):
        wait_for(lambda: set(health(first)["workers"].values()) == {2}, 150, "both machines' clusters")
        show_jit = "from django.db import connection as c; print(*c.cursor().execute('SHOW jit').fetchone())"
        assert site.python(show_jit) == "off"
        import_pairs(site, 900)
        rivals = [site.json("run_round", "--publish", *QUICK_BACKENDS)["round"] for _round in range(2)]
        wait_for(lambda: site.query("SELECT 1 FROM clearing_circuit WHERE state = 'proposed' LIMIT 1"))

        postgres.crash()
        assert health(first) == {"ok": False, "database": False, "workers": {}}
        postgres.start()

        for round_id in rivals:
            wait_for_state(site, round_id, "published", "closed")
        assert site.json("simulate_answers", "--accept", "1")["settled"] == 900
        assert site.json("verify_books")["open_debt"] == {"RON": "90000.00"}
        wait_for(lambda: health(first)["ok"], 150, "health to return")
        assert not (tmp_path / "data").exists()
