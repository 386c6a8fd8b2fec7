import gc
import os
from importlib import import_module

from django.conf import settings
from django.core.wsgi import get_wsgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "clearing.site.settings")
application = get_wsgi_application()
# Loaded before the server forks, so that no visitor waits for it.
import_module(settings.ROOT_URLCONF)
# What is loaded by now lives as long as the process, so no request need wait while the collector walks it.
gc.freeze()
