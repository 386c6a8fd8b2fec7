"""A child process and all its descendants, which never outlive their parent."""

import os
import signal
import subprocess
from collections.abc import Mapping, Sequence
from contextlib import suppress

# Waits for its standard input to close, which happens however the parent dies, then ends the group.
_WATCHDOG = ["/bin/sh", "-c", "read _; kill -KILL 0"]
_NICE = 10


class ProcessGroup:
    def __init__(
        self, command: Sequence[str], environment: Mapping[str, str], pass_fds: Sequence[int]
    ) -> None:
        self._watchdog = subprocess.Popen(_WATCHDOG, stdin=subprocess.PIPE, process_group=0)
        self.id = self._watchdog.pid
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            process_group=self.id,
            pass_fds=pass_fds,
            env={**os.environ, **environment},
        )

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None and self._watchdog.poll() is None

    def holds(self, pid: int) -> bool:
        try:
            return os.getpgid(pid) == self.id
        except OSError:
            return False

    def yield_processor(self) -> None:
        """Run only on what other processes leave. Later children inherit this."""
        os.setpriority(os.PRIO_PGRP, self.id, max(_NICE, os.getpriority(os.PRIO_PROCESS, 0)))

    def ask_to_stop(self) -> None:
        self._process.terminate()

    def kill(self, grace_seconds: float = 0) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(grace_seconds)
        with suppress(ProcessLookupError):
            os.killpg(self.id, signal.SIGKILL)
        self._watchdog.communicate()
        self._process.wait()
