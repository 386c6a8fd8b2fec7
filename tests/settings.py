SECRET_KEY = "tests"
INSTALLED_APPS = ["netting_engine"]
