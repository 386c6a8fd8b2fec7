"""Read by gunicorn under `clearing serve`."""

worker_class = "gthread"
threads = 4
preload_app = True
timeout = 120
graceful_timeout = 4
loglevel = "warning"
control_socket_disable = True
