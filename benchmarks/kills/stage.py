"""What the processes of a run share. It has no locks, since a killed process would keep them."""

import os
import random
import signal
import threading
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.sharedctypes import RawArray, RawValue
from pathlib import Path
from typing import NamedTuple

import time_machine
from django.db import connections

from companies.db.locking import recording_holds

_CHANCE_OF_A_KILL = {"web": 0.12, "worker": 0.3}
_SLOTS = 4099


class Kill(NamedTuple):
    process: str
    work: str
    moment: str


class Stage:
    def __init__(self, folder: Path, kills: int) -> None:
        # Only this user can reach the socket, which matters because some requests are pickled.
        self.socket = str(folder / "web.socket")
        self.now = RawValue("d")  # the simulation's clock
        self.wanted_jobs = RawArray("c", 200)  # their kinds, with spaces between
        self._most, self._log = kills, folder / "kills.log"
        self._log.touch()
        self._usual_seconds = RawArray("d", _SLOTS)
        self._clock: time_machine.Traveller | None = None

    def kills(self) -> list[Kill]:
        return [Kill(*line.split("\t")) for line in self._log.read_text().splitlines()]

    def wants_kills(self) -> bool:
        return len(self.kills()) < self._most

    def set_clock(self) -> None:
        self._clock = self._clock or time_machine.travel(self.now.value, tick=False).start()
        self._clock.move_to(self.now.value)

    @contextmanager
    def in_danger(self, process: str, work: str) -> Iterator[None]:
        """This process may be killed at any moment of the time that such work usually takes."""
        slot, began = zlib.crc32(work.encode()) % _SLOTS, time.monotonic()
        usual, database = self._usual_seconds[slot], connections["default"]

        def kill() -> None:
            outside = "after a hold of the lock" if holds else "before any hold"
            with self._log.open("a") as log:
                log.write(
                    f"{process}\t{work}\t{'in a transaction' if database.in_atomic_block else outside}\n"
                )
            os.kill(os.getpid(), signal.SIGKILL)

        timer = threading.Timer(random.uniform(0, usual), kill)
        with recording_holds() as holds:
            if usual and random.random() < _CHANCE_OF_A_KILL[process] and self.wants_kills():
                timer.start()
            try:
                yield
            finally:
                timer.cancel()
        if holds:  # A worker that lost the race for a job has held nothing.
            self._usual_seconds[slot] = (usual + time.monotonic() - began) / (2 if usual else 1)
