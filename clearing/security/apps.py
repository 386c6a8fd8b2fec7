from typing import Any

from django.apps import AppConfig
from django.conf import settings
from django.core import checks


class SecurityConfig(AppConfig):
    name = "clearing.security"

    def ready(self) -> None:
        checks.register(check_deployment, checks.Tags.security, deploy=True)


def check_deployment(**_options: Any) -> list[checks.CheckMessage]:
    findings = [
        (
            not settings.CLEARING_URL.startswith("https://"),
            "CLEARING_URL is not an https:// address.",
            "Put a TLS proxy in front and set CLEARING_URL to its address. Django's warnings go with it.",
        ),
        (
            settings.CLEARING_KEY_IS_LOCAL and "postgresql" in settings.DATABASES["default"]["ENGINE"],
            "The secret key is kept on this machine, but the database can be shared with others.",
            "Set the same CLEARING_SECRET_KEY on every machine, or they will reject each other's sessions, "
            "links and tasks. Take it from the file secret_key in the data folder.",
        ),
        (
            settings.CLEARING_DEMO,
            "Demo mode is on: `simulate_answers` can answer for any company.",
            "Unset CLEARING_DEMO, and do not serve the demo's data folder.",
        ),
    ]
    return [
        checks.Warning(message, hint=hint, id=f"clearing.W{number:03}")
        for number, (found, message, hint) in enumerate(findings, start=1)
        if found
    ]
