"""Settings, fed by the environment. docs/deployment.md lists the variables."""

import os
import warnings
from importlib.resources import files
from pathlib import Path
from urllib.parse import quote, urlsplit

import dj_database_url
from csp.constants import NONE, SELF, UNSAFE_INLINE
from django.core.exceptions import ImproperlyConfigured

from cbci_web.data_folder import DataFolder, default_path

env = os.environ.get
DATA_FOLDER = DataFolder.open(default_path())

# A wheel carries templates/ and static/ inside this package; a checkout has them beside it.
_package = Path(__file__).resolve().parent
_assets = _package if (_package / "templates").is_dir() else _package.parent

SECRET_KEY = env("CBCI_SECRET_KEY") or DATA_FOLDER.secret_key()
DEBUG = env("CBCI_DEBUG") == "1"

PUBLIC_URL = env("CBCI_PUBLIC_URL", "http://127.0.0.1:8000").rstrip("/")
_public = urlsplit(PUBLIC_URL)
if _public.scheme not in ("http", "https") or not _public.hostname or _public.path:
    raise ImproperlyConfigured(
        f"CBCI_PUBLIC_URL is {PUBLIC_URL!r}; it must look like https://cbci.example.org"
    )
ALLOWED_HOSTS = [_public.hostname, "localhost", "127.0.0.1", "[::1]"]
CSRF_TRUSTED_ORIGINS = [PUBLIC_URL]
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = _public.scheme == "https"
SECURE_REDIRECT_EXEMPT = ["^healthz$", "^metrics$"]
SECURE_HSTS_SECONDS = 365 * 24 * 3600 if SECURE_SSL_REDIRECT else 0
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
if _public.hostname in ("localhost", "127.0.0.1", "::1"):
    # These four ask for TLS, which loopback does not need. Any other plain address is warned of.
    SILENCED_SYSTEM_CHECKS = [f"security.W{number:03}" for number in (4, 8, 12, 16)]

METRICS_TOKEN = env("CBCI_METRICS_TOKEN", "")
WHISPER_MODEL = env("CBCI_WHISPER_MODEL", "openai/whisper-small")
WEBHOOKS_MAY_BE_PRIVATE = env("CBCI_WEBHOOKS_MAY_BE_PRIVATE") == "1"

# Where participants install the bridge from, if not from this server.
BRIDGE_PACKAGE_URL = env("CBCI_BRIDGE_PACKAGE_URL", "")
if BRIDGE_PACKAGE_URL and not Path(urlsplit(BRIDGE_PACKAGE_URL).path).match("cbci_bridge-*.whl"):
    raise ImproperlyConfigured(
        "CBCI_BRIDGE_PACKAGE_URL must name a copy of the wheel at /bridge/package/, "
        "with its original file name"
    )

INSTALLED_APPS = [
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django.forms",
    "axes",
    "django_htmx",
    "participants",
    "devices",
    "sessions",
    "analytics",
    "cbci_web",
]

MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "cbci_web.operations.logs.log_requests",
    "csp.middleware.CSPMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "cbci_web.restore_gate.RestoreGate",
    "axes.middleware.AxesMiddleware",
]

ROOT_URLCONF = "cbci_web.urls"
ASGI_APPLICATION = "cbci_web.asgi.application"
TIME_ZONE = env("CBCI_TIME_ZONE", "UTC")
LANGUAGE_CODE = "en-gb"

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_assets / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "cbci_web.operations.disk.warning",
            ],
            "builtins": ["participants.templatetags.own_pages"],
        },
    }
]
FORM_RENDERER = "cbci_web.form_renderer.FormRenderer"

# Static files are served from where they are installed, so there is nothing to collect.
STATIC_URL = "/static/"
STATICFILES_DIRS = [_assets / "static", ("plotly", str(files("plotly") / "package_data"))]
WHITENOISE_USE_FINDERS = True
# WhiteNoise reads each file whole under ASGI, which is fine at these sizes.
warnings.filterwarnings("ignore", "StreamingHttpResponse must consume synchronous iterators")

# Data

DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
DATABASES = {
    "default": dj_database_url.parse(
        env("DATABASE_URL") or f"sqlite:///{quote(str(DATA_FOLDER.database))}"
    )
}
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    # A connection to a file cannot go stale, and opening one costs more than most requests do.
    DATABASES["default"]["CONN_MAX_AGE"] = None
    DATABASES["default"]["OPTIONS"] = {
        # secure_delete overwrites what is erased, instead of leaving it in free pages.
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA secure_delete=ON",
        # A transaction takes the write lock as it begins, so that it cannot fail for it half way.
        "transaction_mode": "IMMEDIATE",
        "timeout": 30,
    }
else:
    DATABASES["default"]["CONN_HEALTH_CHECKS"] = True
    DATABASES["default"].setdefault("OPTIONS", {})["pool"] = {"min_size": 1, "max_size": 10}

# An import takes 100 recordings, and a file for each of their talk's 8 sources of sound.
DATA_UPLOAD_MAX_NUMBER_FILES = 108

STORAGES: dict[str, dict[str, object]] = {
    "default": {
        "BACKEND": "django.core.files.storage.FileSystemStorage",
        "OPTIONS": {
            "location": DATA_FOLDER.files,
            "allow_overwrite": True,
            "file_permissions_mode": 0o600,
            "directory_permissions_mode": 0o700,
        },
    },
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
if S3_BUCKET := env("CBCI_S3_BUCKET"):
    # boto3 reads the endpoint, region and credentials from its own AWS_ variables.
    STORAGES["default"] = {
        "BACKEND": "storages.backends.s3.S3Storage",
        "OPTIONS": {"bucket_name": S3_BUCKET, "file_overwrite": True, "max_memory_size": 8 << 20},
    }
# With a bucket, the parts of a server may share no folder. None then keeps the ledger there.
_usual_ledger = None if S3_BUCKET else DATA_FOLDER.ledger
LEDGER = Path(_ledger).expanduser().resolve() if (_ledger := env("CBCI_LEDGER")) else _usual_ledger

REDIS_URL = env("REDIS_URL") or DATA_FOLDER.valkey_url
# The servers that hold the shards' streams of EEG. Every part needs the same list.
SHARD_REDIS_URLS = env("CBCI_SHARD_REDIS_URLS", "").split() or [REDIS_URL]
_shard_size = env("CBCI_SHARD_SIZE", "250")
if not (_shard_size.isdecimal() and (SHARD_SIZE := int(_shard_size))):
    raise ImproperlyConfigured(f"CBCI_SHARD_SIZE is {_shard_size!r}; it must be 1 or more people")
CHANNEL_LAYERS = {
    # The pub/sub layer survives idle time and a Redis restart, which the list-based one does not.
    "default": {
        "BACKEND": "channels_redis.pubsub.RedisPubSubChannelLayer",
        "CONFIG": {"hosts": [REDIS_URL]},
    }
}

CELERY_BROKER_URL = REDIS_URL.replace("unix://", "redis+socket://", 1)
if REDIS_URL.startswith("rediss://") and "ssl_cert_reqs=" not in REDIS_URL:
    # Celery would otherwise accept any certificate.
    CELERY_BROKER_URL += f"{'&' if '?' in REDIS_URL else '?'}ssl_cert_reqs=required"
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_IMPORTS = ["cbci_web.audiences.rehearsal_tasks"]
CELERY_TASK_DEFAULT_QUEUE = "slow"
CELERY_TASK_ROUTES = {
    "analytics.tones.tasks.calibrate": {"queue": "calibration"},
    "analytics.tones.tasks.refine": {"queue": "calibration"},
    "analytics.tones.tasks.file_models": {"queue": "calibration"},
    "analytics.rounds.tasks.fit_practice": {"queue": "calibration"},
    "analytics.tasks.merge_files": {"queue": "slow"},
    "analytics.tasks.send_webhooks": {"queue": "slow"},
    "cbci_web.audiences.rehearsal_tasks.*": {"queue": "calibration"},
    "analytics.tasks.*": {"queue": "live"},
    # These come often, and would keep the slow worker's processes from ending.
    "sessions.tasks.open_lobbies": {"queue": "live"},
    "sessions.tasks.settle_stops": {"queue": "live"},
    "participants.tasks.look_for_mail": {"queue": "live"},
    "sessions.tasks.clear_rehearsals": {"queue": "calibration"},
}
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_ACKS_LATE = True
CELERY_TASK_REJECT_ON_WORKER_LOST = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
# On a busy machine, a new process needs more than the usual 4 s to start.
CELERY_WORKER_PROC_ALIVE_TIMEOUT = 120
# Celery would otherwise connect to the database anew for every task.
CELERY_DB_REUSE_MAX = 1000
CELERY_BEAT_SCHEDULER = "celery.beat:Scheduler"
CELERY_BEAT_SCHEDULE = {
    # Just off a second, or it could collide with every probe of a protocol that has one a second.
    "tick": {"task": "analytics.tasks.tick", "schedule": 0.93, "options": {"expires": 2}},
    "lobbies": {"task": "sessions.tasks.open_lobbies", "schedule": 10, "options": {"expires": 20}},
    "stops": {"task": "sessions.tasks.settle_stops", "schedule": 10, "options": {"expires": 20}},
    "mail": {
        "task": "participants.tasks.look_for_mail",
        "schedule": 15,
        "options": {"expires": 30},
    },
    "webhooks": {
        "task": "analytics.tasks.look_for_webhooks",
        "schedule": 5,
        "options": {"expires": 10},
    },
    "lost jobs": {
        "task": "analytics.tasks.find_lost_jobs",
        "schedule": 15,
        "options": {"expires": 30},
    },
    # Opening a rehearsal asks for it too. This replaces a runner that has died.
    "rehearsal runner": {
        "task": "cbci_web.audiences.rehearsal_tasks.start_runner",
        "schedule": 10,
        "options": {"expires": 10},
    },
    "old rehearsals": {
        "task": "sessions.tasks.clear_rehearsals",
        "schedule": 60,
        "options": {"expires": 60},
    },
    "retention": {"task": "participants.tasks.enforce_retention", "schedule": 600},
}

# Access

AUTH_USER_MODEL = "participants.User"
AUTHENTICATION_BACKENDS = [
    "axes.backends.AxesStandaloneBackend",
    "django.contrib.auth.backends.ModelBackend",
]
AUTH_PASSWORD_VALIDATORS = [
    {
        "NAME": "django.contrib.auth.password_validation.MinimumLengthValidator",
        "OPTIONS": {"min_length": 12},
    },
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.NumericPasswordValidator"},
]
LOGIN_URL = "sign-in"
LOGIN_REDIRECT_URL = "home"
LOGOUT_REDIRECT_URL = "sign-in"
CSRF_FAILURE_VIEW = "cbci_web.views.csrf_failure"

AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = 0.25
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_USERNAME_FORM_FIELD = "username"
AXES_USERNAME_CALLABLE = "participants.access.attempted_email"
AXES_RESET_ON_SUCCESS = True
AXES_DISABLE_ACCESS_LOG = True
AXES_LOCKOUT_TEMPLATE = "accounts/locked_out.html"
AXES_ENABLE_ADMIN = False

CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": [SELF],
        # Plotly styles its charts inline, and draws downloads from blobs.
        "style-src": [SELF, UNSAFE_INLINE],
        "img-src": [SELF, "data:", "blob:"],
        "media-src": [SELF, "blob:"],
        "base-uri": [NONE],
        "object-src": [NONE],
        "form-action": [SELF],
        "frame-ancestors": [NONE],
    }
}

# Mail is sent when there is a host to send it to; otherwise pages offer links to copy.
EMAIL_HOST = env("CBCI_SMTP_HOST", "")
EMAIL_PORT = int(env("CBCI_SMTP_PORT", "587"))
EMAIL_HOST_USER = env("CBCI_SMTP_USER", "")
EMAIL_HOST_PASSWORD = env("CBCI_SMTP_PASSWORD", "")
_smtp_security = env("CBCI_SMTP_SECURITY", "starttls")
if _smtp_security not in ("starttls", "tls", "none"):
    raise ImproperlyConfigured(
        f"CBCI_SMTP_SECURITY is {_smtp_security!r}; it must be starttls, tls or none"
    )
EMAIL_USE_TLS = _smtp_security == "starttls"
EMAIL_USE_SSL = _smtp_security == "tls"
EMAIL_TIMEOUT = 15
DEFAULT_FROM_EMAIL = env("CBCI_MAIL_FROM", f"cbci@{_public.hostname}")

_as_json = env("CBCI_LOG_FORMAT") == "json"
_formatter = "JsonFormatter" if _as_json else "TextFormatter"
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"ours": {"()": f"cbci_web.operations.logs.{_formatter}"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "ours"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "cbci.requests": {"level": "INFO" if _as_json else "WARNING"},
        # These warn of each refusal with its path or its user's address.
        "django": {"level": "ERROR"},
        "axes": {"level": "ERROR"},
    },
}
