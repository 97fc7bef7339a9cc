"""A snapshot on disk, from which a server or a listener can start without its database.

Each part is a file, so that a new key does not rewrite the users. A file holds a line of JSON that
says whose it is, the packed fields, and a CRC-32 of both. Beside it, `NAME.checked` says when the
part last matched the database, and is the lock for writing it.
"""

import fcntl
import hashlib
import os
import stat
import struct
import time
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import fields
from io import BufferedReader
from pathlib import Path
from typing import Any, NamedTuple
from uuid import UUID

import orjson

from preshake import core, store
from preshake.core.assessment.atlas import Atlas
from preshake.core.code_digest import code_digest
from preshake.core.errors import StoreError
from preshake.core.seismology.network import Network
from preshake.migrations import HEAD
from preshake.store.home import replacing, sync_folder
from preshake.store.snapshots.map_files import MapFiles, Rasters, read_maps
from preshake.store.snapshots.packing import pack, unpack
from preshake.store.snapshots.snapshot import Snapshot

# Raise this when a stored field changes its meaning. A change of fields or of schema is seen.
_FORMAT = 1
_NO_TOKEN = UUID(int=0)
_CHUNK_BYTES = 2**20
_STAMP = struct.Struct("<dI")
# This is of the code that makes a snapshot from the database's rows. It is taken at import, since
# an upgrade may replace the files under a running process.
_CODE_DIGEST = code_digest(*core.__path__, *store.__path__)[:32]


class Part(NamedTuple):
    """Some fields of a snapshot, and the topic that they follow. With none, they follow all."""

    name: str
    topic: str | None
    fields: tuple[str, ...]

    def tokens(self, snapshot: Snapshot) -> dict[str, str]:
        return {
            topic: str(token)
            for topic, token in snapshot.tokens.items()
            if self.topic in (None, topic)
        }


MAPS = Part("maps", "maps", ("atlas", "rasters"))
STATIONS = Part("stations", "stations", ("network",))
USERS = Part("users", "users", ("users",))
# Only a server has these, so a listener neither writes nor needs them.
KEYS = Part("keys", "keys", ("grants", "webhooks"))
_IN_NAMED_PARTS = {"tokens", *MAPS.fields, *STATIONS.fields, *USERS.fields, *KEYS.fields}
REST = Part(
    "rest", None, tuple(it.name for it in fields(Snapshot) if it.name not in _IN_NAMED_PARTS)
)


class UntrustedError(StoreError):
    """The snapshot on disk is missing, damaged, not private, or not this database's."""


def cannot_start(outage: Exception | None, untrusted: UntrustedError) -> StoreError:
    """Make the error for a process that has neither its database nor a usable snapshot."""
    return StoreError(
        f"{outage}. There is also no snapshot to start from: {untrusted}. "
        "Start the database, or correct PRESHAKE_DATABASE_URL"
    )


class Header(NamedTuple):
    format: list[object]
    code_digest: str
    database: str
    part: str
    tokens: dict[str, str]
    checked_at: float
    map_files: list[str]


class Saved(NamedTuple):
    """A snapshot, and when its oldest part last matched the database, in seconds since 1970."""

    snapshot: Snapshot
    checked_at: float


class SavedSnapshot:
    """The files of one database in one home. With `keys` they include the keys and webhooks."""

    def __init__(self, home: Path, database_label: str, *, keys: bool) -> None:
        self.folder = home / "snapshots" / hashlib.sha256(database_label.encode()).hexdigest()[:32]
        self.parts = (*([KEYS] if keys else []), REST, STATIONS, MAPS, USERS)
        self._label, self._map_files = database_label, MapFiles(home, database_label)
        self._verified: dict[Part, tuple[object, Header]] = {}
        self._written: set[Part] = set()

    def load(self) -> Saved:
        """Read the whole snapshot, or raise UntrustedError if any part of it is unusable."""
        values: dict[str, Any] = {"grants": {}}
        tokens, checked_at = dict[str, UUID](), time.time()
        for part in self.parts:
            with self._opened(part) as (header, file):
                values |= self._read(part, header, file)
            checked_at = min(checked_at, self._checked_at(part, header))
            for topic, token in header.tokens.items():
                # A topic is read again once the database is back, if two parts disagree about
                # it, or if other code made it, which may make something else of the same rows.
                agreed = tokens.setdefault(topic, UUID(token)) == UUID(token)
                if not agreed or header.code_digest != _CODE_DIGEST:
                    tokens[topic] = _NO_TOKEN
        return Saved(Snapshot(tokens, **values), checked_at)

    def save(self, part: Part, snapshot: Snapshot, checked_at: float) -> bool:
        """Bring a part up to date, unless another process has. Say whether it was written."""
        tokens = part.tokens(snapshot)
        with self._locked(part) as stamp:
            header = self._usable_header(part)
            saved_at = self._checked_at(part, header) if header else 0.0
            # A time in the future shows only that the clock has been set back since.
            if checked_at <= saved_at <= time.time():
                return False
            if changed := header is None or header.tokens != tokens or self._is_old(part, header):
                self._write(part, snapshot, checked_at)
                self._written.add(part)
            os.pwrite(stamp, _stamp(checked_at, tokens), 0)
        return changed

    def _is_old(self, part: Part, header: Header) -> bool:
        """Say whether other code wrote a part, which this code may then be unable to read.

        A process replaces such a part only once, so that two versions can share a home.
        """
        return header.code_digest != _CODE_DIGEST and part not in self._written

    def _read(self, part: Part, header: Header, file: BufferedReader) -> dict[str, Any]:
        rasters = Rasters()
        for name in header.map_files:
            rasters |= self._read_maps(name)
        try:
            values = dict(unpack(file, rasters))
            if set(values) != set(part.fields):
                raise ValueError("a snapshot has other fields now")
        except ValueError as error:
            raise UntrustedError(
                f"{file.name} is from another version of preshake: {error}"
            ) from None
        if part is MAPS:
            values["atlas"] = Atlas(values["atlas"])
        if part is STATIONS:
            values["network"] = Network(values["network"])
        return values

    def _write(self, part: Part, snapshot: Snapshot, checked_at: float) -> None:
        values = {name: getattr(snapshot, name) for name in part.fields}
        outside, map_files = {}, []
        if part is MAPS:
            values["atlas"] = regions = list(snapshot.atlas.regions.values())
            outside = {id(stored): content for content, stored in snapshot.rasters.items()}
            for each in regions:
                rasters = {outside[id(stored)]: stored for stored in each.maps.values()}
                map_files.append(self._map_files.keep_in(self.folder, each.region.name, rasters))
            sync_folder(self.folder)
        if part is STATIONS:
            values["network"] = snapshot.network.epochs
        tokens, crc = part.tokens(snapshot), 0
        header = Header(
            _format(), _CODE_DIGEST, self._label, part.name, tokens, checked_at, map_files
        )
        for abandoned in self.folder.glob(f".{part.name}.*.partial"):
            abandoned.unlink()
        with replacing(self.folder / part.name, 0o600) as file:

            def write(data: bytes) -> None:
                nonlocal crc
                file.write(data)
                crc = zlib.crc32(data, crc)

            write(orjson.dumps(header._asdict(), option=orjson.OPT_APPEND_NEWLINE))
            pack(values, write, outside)
            file.write(struct.pack("<I", crc))
        if part is MAPS:
            for path in self.folder.glob("*-*"):
                if path.name not in map_files:
                    path.unlink()

    def _usable_header(self, part: Part) -> Header | None:
        """Return a part's header if its files are usable. They are checked again if they change."""
        with suppress(UntrustedError, OSError):
            seen, header = self._verified.get(part, (None, None))
            if header is None or seen != self._signature(part, header):
                with self._opened(part) as (header, file):
                    if os.fstat(file.fileno()).st_mode & 0o077:
                        return None
                for name in header.map_files:
                    with _open_private(self.folder / name) as file:
                        _check_crc(file)
                self._verified[part] = self._signature(part, header), header
            return header
        return None

    def _signature(self, part: Part, header: Header) -> object:
        found = ((self.folder / name).stat() for name in (part.name, *header.map_files))
        return [(it.st_ino, it.st_size, it.st_mtime_ns, it.st_mode, it.st_uid) for it in found]

    @contextmanager
    def _opened(self, part: Part) -> Iterator[tuple[Header, BufferedReader]]:
        path = self.folder / part.name
        with _open_private(path) as file:
            _check_crc(file)
            try:
                header = Header(**orjson.loads(file.readline()))
            except (ValueError, TypeError):
                raise UntrustedError(f"{path} is from another version of preshake") from None
            if header.format != _format():
                raise UntrustedError(f"{path} is from another version of preshake")
            if (header.database, header.part) != (self._label, part.name):
                raise UntrustedError(
                    f"{path} holds the {header.part} of {header.database}, "
                    f"not the {part.name} of {self._label}"
                )
            yield header, file

    def _read_maps(self, name: str) -> Rasters:
        with _open_private(self.folder / name) as file:
            try:
                return read_maps(file)
            except ValueError:
                raise UntrustedError(f"{file.name}, a file of maps, is damaged") from None

    def _checked_at(self, part: Part, header: Header) -> float:
        """Read when a part last matched the database. With a damaged stamp, it seems older."""
        with suppress(OSError, struct.error):
            stamp = (self.folder / f"{part.name}.checked").read_bytes()
            checked_at: float = _STAMP.unpack_from(stamp)[0]
            if stamp.startswith(_stamp(checked_at, header.tokens)):
                return checked_at
        return header.checked_at

    @contextmanager
    def _locked(self, part: Part) -> Iterator[int]:
        for folder in (self.folder.parent.parent, self.folder.parent, self.folder):
            if not folder.is_dir():
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                sync_folder(folder.parent)
        found = self.folder.stat()
        if found.st_uid != os.geteuid():
            raise UntrustedError(f"{self.folder} belongs to another user")
        if found.st_mode & 0o077:
            self.folder.chmod(0o700)
        path = self.folder / f"{part.name}.checked"
        stamp = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
        try:
            fcntl.flock(stamp, fcntl.LOCK_EX)
            yield stamp
        finally:
            os.close(stamp)


def _format() -> list[object]:
    return [_FORMAT, HEAD]


def _stamp(checked_at: float, tokens: Mapping[str, str]) -> bytes:
    content = orjson.dumps([checked_at, tokens], option=orjson.OPT_SORT_KEYS)
    return _STAMP.pack(checked_at, zlib.crc32(content))


@contextmanager
def _open_private(path: Path) -> Iterator[BufferedReader]:
    """Open a file that only this user can have written, since it may grant keys."""
    try:
        with path.open("rb") as file:
            for each, found in ((path.parent, path.parent.stat()), (path, os.fstat(file.fileno()))):
                if found.st_uid != os.geteuid():
                    raise UntrustedError(f"{each} belongs to another user")
                if found.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
                    raise UntrustedError(f"{each} can be written by other users")
            yield file
    except FileNotFoundError:
        raise UntrustedError(f"{path} is missing") from None
    except OSError as error:
        raise UntrustedError(f"{path} cannot be read: {error.strerror}") from None


def _check_crc(file: BufferedReader) -> None:
    """Check the CRC-32 that ends a file, and go back to its start."""
    left, crc = os.fstat(file.fileno()).st_size - 4, 0
    while left > 0 and (chunk := file.read(min(left, _CHUNK_BYTES))):
        left, crc = left - len(chunk), zlib.crc32(chunk, crc)
    if not file.tell() or file.read() != struct.pack("<I", crc):
        raise UntrustedError(f"{file.name} is damaged")
    file.seek(0)
