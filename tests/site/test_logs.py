import json
import logging

import pytest

from clearing.site.logs import JsonFormatter


def logged(message):
    return json.loads(JsonFormatter().format(logging.makeLogRecord({"msg": message})))["message"]


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("postgres://clearing:hunter2@db/books is away", "postgres://[hidden]@db/books is away"),
        ("Not Found: /verify?code=ABCD", "Not Found: /verify?[hidden]"),
        ("Not Found: /reset/MQ/cz5x1a-0f3c2b7d9e8a4c6b5d1e2f3a4b5c6d7e", "Not Found: /reset/MQ/[hidden]"),
        ("Job 12 (compute_round 3)\nfailed", "Job 12 (compute_round 3)\nfailed"),
    ],
)
def test_a_line_is_json_without_secrets(message, expected):
    assert logged(message) == expected
