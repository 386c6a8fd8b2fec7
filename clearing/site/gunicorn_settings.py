"""Read by gunicorn under `clearing serve`."""

worker_class = "gthread"
threads = 4
preload_app = True
timeout = 120
# Longer than a proxy keeps an idle connection, so that it never sends on one that is just closing.
keepalive = 75
graceful_timeout = 4
loglevel = "warning"
control_socket_disable = True
