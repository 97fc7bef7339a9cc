"""Logs as lines of JSON on standard error, without secrets, and without ever blocking a caller."""

import atexit
import logging
import os
import queue
import re
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime

import orjson

from preshake.core.errors import InputError

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime"}
_SECRET = re.compile(r"(psk_|whsec_|password=)[^\s'\"&]+|(://[^/\s:@]*:)[^/\s]*(?=@)")
_LEVELS = ("debug", "info", "warning", "error")


def as_line(record: logging.LogRecord) -> bytes:
    fields = {"message": record.getMessage()}
    fields |= {name: value for name, value in vars(record).items() if name not in _STANDARD}
    if record.exc_info:
        fields["traceback"] = logging.Formatter().formatException(record.exc_info)
    head = {
        "time": datetime.fromtimestamp(record.created, UTC),
        "level": record.levelname.lower(),
        "logger": record.name,
        "pid": record.process,
    }
    plain = {name: _redacted(value) for name, value in fields.items()}
    return orjson.dumps(head | plain, option=orjson.OPT_UTC_Z | orjson.OPT_APPEND_NEWLINE)


def _redacted(value: object) -> object:
    if value is None or isinstance(value, int | float):
        return value
    text = str(value).encode("utf-8", "replace").decode()
    return _SECRET.sub(lambda found: f"{found[1] or found[2]}***", text)


class _Handler(logging.Handler):
    """If nobody reads standard error, lines are dropped and warnings still go out."""

    def __init__(self) -> None:
        super().__init__()
        self._records: queue.Queue[logging.LogRecord] = queue.Queue(10_000)
        threading.Thread(target=self._write, name="log", daemon=True).start()
        atexit.register(self.flush)

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(queue.Full):
            self._records.put_nowait(record)

    def flush(self) -> None:
        deadline = time.monotonic() + 0.5
        while self._records.unfinished_tasks and time.monotonic() < deadline:
            time.sleep(0.01)

    def _write(self) -> None:
        while True:
            record = self._records.get()
            with suppress(OSError, TypeError, ValueError):
                os.write(2, as_line(record))
            self._records.task_done()


def log_level() -> str:
    level = os.environ.get("PRESHAKE_LOG_LEVEL", "").lower() or "info"
    if level not in _LEVELS:
        raise InputError(f"must be one of {', '.join(_LEVELS)}", "PRESHAKE_LOG_LEVEL")
    return level.upper()


def start_logging() -> None:
    logging.basicConfig(handlers=[_Handler()], level=logging.WARNING)
    logging.getLogger("preshake").setLevel(log_level())
