"""Settings, root URLs and the processes that make up a running portal."""
