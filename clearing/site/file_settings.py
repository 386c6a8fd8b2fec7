"""All that the commands on files need. They start fast and touch no data folder or database."""

from clearing.site import environment

INSTALLED_APPS = ["netting_engine"]
NETTING_BACKENDS = environment.json_value("CLEARING_BACKENDS", "{}")
LANGUAGE_CODE = "en"
