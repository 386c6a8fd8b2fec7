"""All that the commands on files need. They start fast and touch no data folder or database."""

import environ

env = environ.Env()

INSTALLED_APPS = ["netting_engine"]
NETTING_BACKENDS = env.json("CLEARING_BACKENDS", default={})
LANGUAGE_CODE = "en"
