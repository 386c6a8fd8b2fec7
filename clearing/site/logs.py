"""One JSON object per line, without the secrets that addresses can carry."""

import json
import logging
import re
from datetime import UTC, datetime

# Passwords in connection URLs, query strings, and the long tokens of reset, invitation and API links.
_SECRETS = re.compile(r"(?<=://)[^/\s@]+(?=@)|(?<=\w\?)\S+=\S+|(?=[\w:-]*\d)[\w:-]{32,}")


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        message = record.getMessage()
        request = getattr(record, "request", None)
        if match := getattr(request, "resolver_match", None):
            # The route, not the path, whose parts may be tokens or verification codes.
            message = message.replace(getattr(request, "path", ""), f"/{match.route}")
        entry: dict[str, object] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "process": record.process,
            "message": _SECRETS.sub("[hidden]", message),
        }
        if status := getattr(record, "status_code", None):
            entry["status"] = status
        if record.exc_info:
            entry["exception"] = _SECRETS.sub("[hidden]", self.formatException(record.exc_info))
        return json.dumps(entry, ensure_ascii=False)
