"""All that the commands on files need. They start fast and touch no data folder or database."""

import gc
from pathlib import Path

from clearing.site import environment

# At the default of 700, collecting takes a third of the time to start, to import or to plan.
gc.set_threshold(50_000, 20, 100)

INSTALLED_APPS = ["netting_engine"]
NETTING_BACKENDS = environment.json_value("CLEARING_BACKENDS", "{}")
LANGUAGE_CODE = "en"

_SITE = Path(__file__).resolve().parent
# The wheel carries the checkout's templates inside this package.
TEMPLATE_FOLDER = (_SITE.parents[1] if (_SITE.parents[1] / "manage.py").exists() else _SITE) / "templates"
TEMPLATES = [{"BACKEND": "django.template.backends.django.DjangoTemplates", "DIRS": [TEMPLATE_FOLDER]}]
