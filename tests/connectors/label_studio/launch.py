"""Run by Label Studio's own Python: `label-studio`, but with a quick first start.

Making the tables from the models takes two seconds, where replaying every migration takes most of
a minute.
"""

import importlib

from django.apps import apps
from django.conf import settings
from django.core.management import call_command
from label_studio import server

server._setup_env()
importlib.import_module(settings.ROOT_URLCONF)  # some models are defined only on the way here
for app in apps.get_app_configs():
    app.models_module = app.models_module or app.module
settings.MIGRATION_MODULES = {app.label: None for app in apps.get_app_configs()}
call_command("migrate", run_syncdb=True, skip_checks=True, verbosity=0)
server.main()
