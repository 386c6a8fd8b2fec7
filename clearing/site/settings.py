"""Settings, driven by the environment. docs/settings.md lists the variables."""

from decimal import Decimal
from pathlib import Path
from typing import Any

import django_stubs_ext

from clearing.site import file_settings
from clearing.site.data_folder import is_demo_folder, made_data_folder, secret_key
from invoices.money import to_minor

django_stubs_ext.monkeypatch()

env = file_settings.env
SITE_DIR = Path(__file__).resolve().parent

# --- The ministry's rules
CLEARING_DEMO = env.bool("CLEARING_DEMO", default=is_demo_folder())
CLEARING_OPERATOR = env.str("CLEARING_OPERATOR", default="Ministerul Economiei")
CLEARING_ORDER_SERIES = env.str("CLEARING_ORDER_SERIES", default="OC")
CLEARING_MIN_AMOUNT = to_minor(Decimal(env.str("CLEARING_MIN_AMOUNT", default="100.00")))
CLEARING_APPROVAL_DAYS = env.int("CLEARING_APPROVAL_DAYS", default=5)
CLEARING_REFUSAL_DAYS = env.int("CLEARING_REFUSAL_DAYS", default=90)
CLEARING_AUTO_COUNTERSIGN = env.bool("CLEARING_AUTO_COUNTERSIGN", default=False)
CLEARING_SEPARATE_DUTIES = env.bool("CLEARING_SEPARATE_DUTIES", default=False)
NETTING_BACKENDS = file_settings.NETTING_BACKENDS

# --- Applications
INSTALLED_APPS = [
    "clearing.site.apps.MinistryAdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.forms",
    "django_htmx",
    "django_q",
    "import_export",
    "netting_engine",
    "companies",
    "invoices",
    "clearing",
    "clearing.site",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.locale.LocaleMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
]
ROOT_URLCONF = "clearing.site.urls"
WSGI_APPLICATION = "clearing.site.wsgi.application"

# --- Pages
_CHECKOUT = SITE_DIR.parent.parent
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        # The wheel carries the checkout's templates inside this package.
        "DIRS": [(_CHECKOUT if (_CHECKOUT / "manage.py").exists() else SITE_DIR) / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "clearing.portal.context.portal",
            ],
        },
    }
]
FORM_RENDERER = "clearing.portal.forms.Renderer"
STATIC_URL = "/static/"
# Served straight from the installed packages, so that there is no collecting step.
WHITENOISE_USE_FINDERS = True

LANGUAGE_CODE = env.str("CLEARING_LANGUAGE", default="en")
LANGUAGES = [("en", "English"), ("ro", "Română")]
LOCALE_PATHS = [SITE_DIR / "locale"]
TIME_ZONE = env.str("CLEARING_TIME_ZONE", default="Europe/Bucharest")

# --- Access
DEBUG = env.bool("CLEARING_DEBUG", default=False)
SECRET_KEY = env.str("CLEARING_SECRET_KEY", default="") or secret_key()
CLEARING_URL = env.str("CLEARING_URL", default="http://127.0.0.1:8000").rstrip("/")
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]"]
AUTH_USER_MODEL = "companies.User"
LOGIN_URL = "portal:login"
LOGIN_REDIRECT_URL = "portal:home"
LOGOUT_REDIRECT_URL = "portal:login"

# --- Database
DATABASES: dict[str, dict[str, Any]] = {
    "default": env.db_url("DATABASE_URL")
    if env.str("DATABASE_URL", default="")
    else {"ENGINE": "django.db.backends.sqlite3", "NAME": made_data_folder() / "clearing.sqlite3"}
}
DATABASES["default"] |= {"CONN_MAX_AGE": 600, "CONN_HEALTH_CHECKS": True}
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    DATABASES["default"]["OPTIONS"] = {
        # A transaction takes the write lock at once; one that took it later could only fail.
        "transaction_mode": "IMMEDIATE",
        "timeout": 60,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; PRAGMA cache_size=-131072",
    }
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

# --- Background work
CLEARING_LEASE_SECONDS = env.int("CLEARING_LEASE_SECONDS", default=60)
_TASK_TIMEOUT = 6 * 3600
Q_CLUSTER: dict[str, Any] = {
    "name": "main",
    "orm": "default",
    "workers": 2,
    "poll": 0.5,
    "queue_limit": 1,
    "catch_up": False,
    "save_limit": -1,
    "log_level": "WARNING",
    "timeout": _TASK_TIMEOUT,
    "retry": 3 * _TASK_TIMEOUT + 60,
    "ALT_CLUSTERS": {"rounds": {"workers": 1}, "documents": {"workers": 1}},
}
if REDIS_URL := env.str("REDIS_URL", default=""):
    Q_CLUSTER |= {"orm": None, "redis": REDIS_URL}
# A cluster that has run nothing for this long, although asked to, is restarted.
CLEARING_STALL_SECONDS = env.int("CLEARING_STALL_SECONDS", default=45)

# --- Mail
vars().update(env.email_url("EMAIL_URL", default="consolemail://"))
EMAIL_TIMEOUT = 20
DEFAULT_FROM_EMAIL = env.str("CLEARING_MAIL_FROM", default="clearing@localhost")

# --- Logs
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"json": {"()": "clearing.site.logs.JsonFormatter"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
    "root": {"handlers": ["stderr"], "level": env.str("CLEARING_LOG_LEVEL", default="WARNING")},
    "loggers": {
        "django": {"handlers": [], "level": "NOTSET"},
        "django-q": {"handlers": ["stderr"], "propagate": False},
        "gunicorn.error": {"handlers": [], "propagate": True},
    },
}

# --- Exports
IMPORT_EXPORT_IMPORT_PERMISSION_CODE = "import"
IMPORT_EXPORT_EXPORT_PERMISSION_CODE = "export"
