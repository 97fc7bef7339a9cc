"""A real server for one benchmark, and a client that costs it little."""

import http.client
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit


@dataclass(frozen=True, slots=True)
class Server:
    pid: int
    host: str
    port: int

    def connect(self) -> http.client.HTTPConnection:
        return http.client.HTTPConnection(self.host, self.port)


@contextmanager
def serving(url: str, *options: str) -> Iterator[Server]:
    command = [str(Path(sys.executable).with_name("preshake")), "serve", "--port", "0"]
    with tempfile.TemporaryDirectory(prefix="preshake-bench-") as home:
        settings = {"DATABASE_URL": url, "HOME": home, "LOG_LEVEL": "warning"}
        env = os.environ | {f"PRESHAKE_{name}": value for name, value in settings.items()}
        with subprocess.Popen(
            [*command, *options], env=env, stdout=subprocess.PIPE, text=True
        ) as process:
            try:
                assert process.stdout
                address = urlsplit(process.stdout.readline().split()[-1])
                yield Server(process.pid, address.hostname or "", address.port or 0)
            finally:
                process.terminate()
