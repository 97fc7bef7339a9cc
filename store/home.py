"""PRESHAKE_HOME: the folder for the private cluster, its passwords and other local state."""

import fcntl
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from platformdirs import user_data_path

from preshake.core.errors import StoreError


def default_home() -> Path:
    named = os.environ.get("PRESHAKE_HOME")
    return Path(named).expanduser().absolute() if named else user_data_path("preshake")


@contextmanager
def locked(home: Path) -> Iterator[None]:
    """Make the home if need be, and keep other preshake processes out of it meanwhile."""
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = (home / "lock").open("w")
    except OSError as error:
        raise StoreError(f"cannot use {home} as PRESHAKE_HOME: {error.strerror}") from None
    with lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


@contextmanager
def replacing(path: Path, mode: int = 0o666, *, sync: bool = True) -> Iterator[IO[bytes]]:
    """Write a file that appears whole or not at all. Without `sync`, a power cut may spoil it."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with os.fdopen(os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, mode), "wb") as file:
            yield file
            file.flush()
            if sync:
                os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)


def read_secrets(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except FileNotFoundError:
        return {}
    except (ValueError, TypeError):
        raise StoreError(f"{path} is damaged; put back a copy of it") from None


def write_secrets(path: Path, secrets: dict[str, Any]) -> None:
    with replacing(path, 0o600) as file:
        file.write(json.dumps(secrets, indent=2).encode())
