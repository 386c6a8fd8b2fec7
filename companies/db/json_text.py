"""One spelling for each JSON value: sorted keys, no spaces, and no escapes but those that JSON needs.

The databases differ in all three, and a seal must not. orjson is ten times as quick as the standard library,
which is left with the values that orjson refuses, such as integers beyond 64 bits.
"""

import json
from typing import Any

import orjson


def canonical(value: Any) -> str:
    """
    >>> canonical({"b": [1, None], "a": "ș"})
    '{"a":"ș","b":[1,null]}'
    """
    try:
        return orjson.dumps(value, option=orjson.OPT_SORT_KEYS).decode()
    except TypeError:
        plain = json.loads(json.dumps(value))
        return json.dumps(plain, sort_keys=True, ensure_ascii=False, separators=(",", ":"))


def parse(text: str) -> Any:
    try:
        return orjson.loads(text)
    except ValueError:
        return json.loads(text)
