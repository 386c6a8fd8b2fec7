"""Settings, driven by the environment. docs/settings.md lists the variables."""

from datetime import timedelta
from pathlib import Path
from typing import Any

import django_stubs_ext

from clearing.site import environment as env
from clearing.site import file_settings
from clearing.site.data_folder import is_demo_folder, made_data_folder, secret_key

django_stubs_ext.monkeypatch()

SITE_DIR = Path(__file__).resolve().parent

# --- The ministry's rules
CLEARING_DEMO = env.flag("CLEARING_DEMO", is_demo_folder())
CLEARING_OPERATOR = env.text("CLEARING_OPERATOR", "Ministerul Economiei")
CLEARING_OPERATOR_TAX_ID = env.matching(
    "CLEARING_OPERATOR_TAX_ID", "", r"((RO)?[0-9]{2,10})?", "a Romanian tax id"
)
CLEARING_OPERATOR_ADDRESS = env.text("CLEARING_OPERATOR_ADDRESS")
CLEARING_CONTACT_EMAIL = env.matching(
    "CLEARING_CONTACT_EMAIL", "", r"([\w.+-]+@[\w.-]+)?", "an e-mail address"
)
CLEARING_CONTACT_PHONE = env.matching(
    "CLEARING_CONTACT_PHONE", "", r"(\+?[0-9][0-9 .-]{2,24})?", "a telephone number"
)
CLEARING_LEGAL_BASIS = env.text(
    "CLEARING_LEGAL_BASIS", "Hotărârea Guvernului nr. 773/2019; Codul civil, art. 1616–1623"
)
CLEARING_ORDER_SERIES = env.matching(
    "CLEARING_ORDER_SERIES", "OC", r"[A-Za-z0-9]{1,8}", "up to 8 letters or digits"
)
CLEARING_MIN_AMOUNT = env.amount("CLEARING_MIN_AMOUNT", "100.00")
CLEARING_APPROVAL_DAYS = env.number("CLEARING_APPROVAL_DAYS", 5, least=1, most=365)
CLEARING_REFUSAL_DAYS = env.number("CLEARING_REFUSAL_DAYS", 90, least=0, most=3650)
CLEARING_AUTO_COUNTERSIGN = env.flag("CLEARING_AUTO_COUNTERSIGN")
CLEARING_CLOSING_PASS = env.flag("CLEARING_CLOSING_PASS", True)
CLEARING_PLAN_SILENT_LAST = env.flag("CLEARING_PLAN_SILENT_LAST", True)
CLEARING_REQUIRE_TERMS = env.flag("CLEARING_REQUIRE_TERMS")
CLEARING_SEPARATE_DUTIES = env.flag("CLEARING_SEPARATE_DUTIES")
NETTING_BACKENDS = file_settings.NETTING_BACKENDS

# --- The tax register. A demo's companies are fictional, so it asks none but a stand-in.
_ANAF = "https://webservicesp.anaf.ro/api/PlatitorTvaRest/v9/tva"
CLEARING_TAX_REGISTER_URL = env.service_address("CLEARING_TAX_REGISTER_URL", _ANAF)
CLEARING_TAX_REGISTER = env.flag("CLEARING_TAX_REGISTER") and not (
    CLEARING_DEMO and CLEARING_TAX_REGISTER_URL == _ANAF
)
CLEARING_TAX_REGISTER_DAYS = env.number("CLEARING_TAX_REGISTER_DAYS", 7, least=1, most=365)

# --- Signatures. The demo has a fictional authority, and uses no other key, list or service.
CLEARING_REQUIRE_SIGNATURES = env.flag("CLEARING_REQUIRE_SIGNATURES")
CLEARING_SIGNING_KEY = env.text("CLEARING_SIGNING_KEY")
CLEARING_SIGNING_PASSPHRASE = env.secret("CLEARING_SIGNING_PASSPHRASE")
CLEARING_SIGNING_MODULE = env.text("CLEARING_SIGNING_MODULE")
CLEARING_SIGNING_TOKEN = env.text("CLEARING_SIGNING_TOKEN")
CLEARING_SIGNING_LABEL = env.text("CLEARING_SIGNING_LABEL")
CLEARING_TIMESTAMP_URL = env.optional_address("CLEARING_TIMESTAMP_URL")
CLEARING_TRUST_ROOTS = env.text("CLEARING_TRUST_ROOTS")
CLEARING_TRUSTED_LISTS = env.optional_address(
    "CLEARING_TRUSTED_LISTS", eu="https://ec.europa.eu/tools/lotl/eu-lotl.xml"
)
CLEARING_TRUSTED_LIST_SIGNERS = env.text("CLEARING_TRUSTED_LIST_SIGNERS")
CLEARING_DEMO_AUTHORITY = str(made_data_folder() / "authority") if is_demo_folder() else ""
if CLEARING_DEMO_AUTHORITY:
    CLEARING_SIGNING_KEY = f"{CLEARING_DEMO_AUTHORITY}/operator.p12"
    CLEARING_TRUST_ROOTS = f"{CLEARING_DEMO_AUTHORITY}/roots.pem"
    CLEARING_SIGNING_PASSPHRASE = CLEARING_SIGNING_MODULE = ""
    CLEARING_TIMESTAMP_URL = CLEARING_TRUSTED_LISTS = CLEARING_TRUSTED_LIST_SIGNERS = ""

# --- Applications
INSTALLED_APPS = [
    "clearing.site.apps.MinistryAdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.forms",
    "axes",
    "django_htmx",
    "django_otp",
    "django_otp.plugins.otp_totp",
    "django_q",
    "drf_spectacular_sidecar",
    "import_export",
    "rest_framework",
    "netting_engine",
    "companies",
    "invoices",
    "clearing",
    "clearing.security",
    "clearing.site.apps.SiteConfig",
]
MIDDLEWARE = [
    "clearing.security.middleware.content_security_policy",
    "clearing.security.middleware.client_address",
    "django.middleware.security.SecurityMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "clearing.api.errors.errors_as_json",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.locale.LocaleMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "clearing.security.sessions.require_second_factor",
    "clearing.security.middleware.request_limits",
    "axes.middleware.AxesMiddleware",
]
ROOT_URLCONF = "clearing.site.urls"
WSGI_APPLICATION = "clearing.site.wsgi.application"

# --- Pages
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [file_settings.TEMPLATE_FOLDER],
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
# Each process keeps rendered parts of pages, such as menus, under keys that name all they depend on.
CACHES = {
    "default": {"BACKEND": "django.core.cache.backends.locmem.LocMemCache"},
    "template_fragments": {
        "BACKEND": "django.core.cache.backends.locmem.LocMemCache",
        "LOCATION": "fragments",
        "OPTIONS": {"MAX_ENTRIES": 3000},
    },
}
FORM_RENDERER = "clearing.portal.forms.Renderer"
STATIC_URL = "/static/"
# Served straight from the installed packages, so that there is no collecting step.
WHITENOISE_USE_FINDERS = True

LANGUAGES = [("en", "English"), ("ro", "Română")]
LANGUAGE_CODE = env.choice("CLEARING_LANGUAGE", "en", dict(LANGUAGES))
FORMAT_MODULE_PATH = "clearing.site.formats"
LOCALE_PATHS = [SITE_DIR / "locale"]
TIME_ZONE = env.time_zone("CLEARING_TIME_ZONE", "Europe/Bucharest")

# --- The portal's address. An https:// one means that a TLS proxy stands in front.
_URL = env.origin("CLEARING_URL", "http://127.0.0.1:8000")
_BEHIND_TLS = _URL.scheme == "https"
CLEARING_URL = _URL.geturl()
CLEARING_PROXIES = env.number("CLEARING_PROXIES", int(_BEHIND_TLS), least=0, most=10)
ALLOWED_HOSTS = [
    _URL.netloc.removesuffix(f":{_URL.port}"),
    *("localhost", "127.0.0.1", "[::1]"),
    *env.text("CLEARING_EXTRA_HOSTS").replace(",", " ").split(),
]
CSRF_TRUSTED_ORIGINS = [CLEARING_URL]
if _BEHIND_TLS:
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = LANGUAGE_COOKIE_SECURE = True
    SECURE_SSL_HOST = _URL.netloc
    SECURE_REDIRECT_EXEMPT = [r"^healthz$", r"^metrics$"]
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True

# --- Sizes of requests
CLEARING_MAX_UPLOAD_BYTES = env.number("CLEARING_MAX_UPLOAD_MB", 320, least=10, most=1000) * 2**20
DATA_UPLOAD_MAX_MEMORY_SIZE = 5 * 2**20  # a request's body, not counting uploaded files
DATA_UPLOAD_MAX_NUMBER_FIELDS = 25_000
DATA_UPLOAD_MAX_NUMBER_FILES = 500  # each holds a file descriptor; more come in a ZIP

# --- Access
DEBUG = env.flag("CLEARING_DEBUG")
CLEARING_KEY_IS_LOCAL = not env.text("CLEARING_SECRET_KEY")
SECRET_KEY = env.text("CLEARING_SECRET_KEY") or secret_key()
CLEARING_REQUIRE_TWO_FACTOR = env.flag("CLEARING_REQUIRE_TWO_FACTOR")
PASSWORD_RESET_TIMEOUT = 2 * 3600
OTP_TOTP_ISSUER = "Clearing"
SESSION_ENGINE = "clearing.security.session_store"
SESSION_COOKIE_AGE = env.number("CLEARING_SESSION_HOURS", 12, least=1, most=720) * 3600
AUTH_USER_MODEL = "companies.User"
LOGIN_URL = "portal:login"
LOGIN_REDIRECT_URL = "portal:home"
LOGOUT_REDIRECT_URL = "portal:login"
PASSWORD_HASHERS = [f"django.contrib.auth.hashers.{name}PasswordHasher" for name in ("Argon2", "PBKDF2")]
_VALIDATORS = "django.contrib.auth.password_validation"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"{_VALIDATORS}.MinimumLengthValidator", "OPTIONS": {"min_length": 12}},
    {
        "NAME": f"{_VALIDATORS}.UserAttributeSimilarityValidator",
        "OPTIONS": {"user_attributes": ["email", "name"]},
    },
    {"NAME": f"{_VALIDATORS}.CommonPasswordValidator"},
    {"NAME": f"{_VALIDATORS}.NumericPasswordValidator"},
]
AUTHENTICATION_BACKENDS = ["clearing.security.logins.ThrottledBackend"]
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_RESET_ON_SUCCESS = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_USERNAME_FORM_FIELD = "username"
AXES_USERNAME_CALLABLE = "clearing.security.logins.attempted_email"
AXES_CLIENT_IP_CALLABLE = "clearing.security.middleware.client_network"
AXES_LOCKOUT_CALLABLE = "clearing.security.logins.locked_out"
AXES_DISABLE_ACCESS_LOG = True
AXES_ENABLE_ADMIN = AXES_VERBOSE = False

# --- API
CLEARING_API_RATE = env.number("CLEARING_API_RATE", 600, least=1, most=1_000_000)
REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["clearing.api.access.BearerAuthentication"],
    "DEFAULT_PERMISSION_CLASSES": ["clearing.api.access.StatedRight"],
    "DEFAULT_THROTTLE_CLASSES": ["clearing.api.access.TokenRate"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "clearing.api.errors.answer_exception",
    "NON_FIELD_ERRORS_KEY": "body",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Clearing",
    "DESCRIPTION": "Report invoices, answer circuits and fetch orders. Amounts are strings; dates are ISO.",
    "VERSION": "1",
    "COMPONENT_SPLIT_REQUEST": True,
    "SORT_OPERATIONS": False,
    "ENUM_GENERATE_CHOICE_DESCRIPTION": False,
    "PATH_CONVERTER_OVERRIDES": {"row": {"type": "integer", "minimum": 0, "maximum": 10**18 - 1}},
    "POSTPROCESSING_HOOKS": ["clearing.api.schema.finish"],
}

# --- Database
DATABASES: dict[str, dict[str, Any]] = {
    "default": env.database("DATABASE_URL")
    or {"ENGINE": "django.db.backends.sqlite3", "NAME": made_data_folder() / "clearing.sqlite3"}
}
DATABASES["default"] |= {"CONN_MAX_AGE": 600, "CONN_HEALTH_CHECKS": True}
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    DATABASES["default"]["OPTIONS"] = {
        # A transaction takes the write lock at once; one that took it later could only fail.
        "transaction_mode": "IMMEDIATE",
        "timeout": 60,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; "
        # With fewer checkpoints, a page that many commits change is copied only once.
        "PRAGMA wal_autocheckpoint=8000; PRAGMA journal_size_limit=67108864; "
        # Mapped pages outlast other processes' commits, each of which empties the cache.
        "PRAGMA cache_size=-131072; PRAGMA mmap_size=2000000000; "
        # Otherwise a statement that writes many rows first copies each page that it changes to a file.
        "PRAGMA temp_store=MEMORY",
    }
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

# --- Background work
CLEARING_LEASE_SECONDS = env.number("CLEARING_LEASE_SECONDS", 60, least=1, most=86400)
_TASK_TIMEOUT = 6 * 3600
Q_CLUSTER: dict[str, Any] = {
    "name": "main",
    "orm": "default",
    # Publishing, settling, mail and each company take one at most: see clearing.jobs.turns.
    "workers": 4,
    "poll": 0.5,
    "queue_limit": 1,
    "catch_up": False,
    "save_limit": -1,
    "log_level": "WARNING",
    "timeout": _TASK_TIMEOUT,
    "retry": 3 * _TASK_TIMEOUT + 60,
    "ALT_CLUSTERS": {"large": {"workers": 2}, "rounds": {"workers": 1}, "documents": {"workers": 2}},
}
if REDIS_URL := env.redis("REDIS_URL"):
    Q_CLUSTER |= {"orm": None, "redis": REDIS_URL}
# A cluster that has run nothing for this long, although asked to, is restarted.
CLEARING_STALL_SECONDS = env.number("CLEARING_STALL_SECONDS", 45, least=1, most=86400)
# A process that holds the books' lock and does nothing for this long loses it.
CLEARING_STUCK_LOCK_SECONDS = env.number("CLEARING_STUCK_LOCK_SECONDS", 30, least=3, most=3600)
# `/healthz` fails when a job of the main lane has waited this long for a worker.
CLEARING_QUEUE_SECONDS = env.number("CLEARING_QUEUE_SECONDS", 60, least=1, most=86400)
CLEARING_RETENTION_DAYS = env.number("CLEARING_RETENTION_DAYS", 0, least=0, most=36500)
CLEARING_METRICS_TOKEN = env.matching(
    "CLEARING_METRICS_TOKEN", "", r"([!-~]{20,})?", "at least 20 ASCII letters, digits or signs"
)

# --- Mail
vars().update(env.mail_server("EMAIL_URL", "consolemail://"))
if is_demo_folder() and not env.text("EMAIL_URL"):
    EMAIL_BACKEND = "clearing.site.demo.mailbox.Backend"
EMAIL_TIMEOUT = 20
DEFAULT_FROM_EMAIL = env.sender("CLEARING_MAIL_FROM", "clearing@localhost")

# --- Logs
_LOG_LEVEL = env.choice("CLEARING_LOG_LEVEL", "WARNING", ["DEBUG", "INFO", "WARNING", "ERROR", "CRITICAL"])
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"json": {"()": "clearing.site.logs.JsonFormatter"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
    "root": {"handlers": ["stderr"], "level": _LOG_LEVEL},
    "loggers": {
        "django": {"handlers": [], "level": "NOTSET"},
        "django-q": {"handlers": ["stderr"], "propagate": False},
        "gunicorn.error": {"handlers": [], "propagate": True},
    },
}

# --- Exports. Our admins check permissions of their own; these keep any other from being open to all staff.
IMPORT_EXPORT_IMPORT_PERMISSION_CODE = "import"
IMPORT_EXPORT_EXPORT_PERMISSION_CODE = "export"
