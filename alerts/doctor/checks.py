"""Each check of an installation, in the order in which a warning needs them."""

import asyncio
import ctypes
import os
import shutil
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple

from preshake.alerts.doctor.capacity import MQTT_PER_S, WEBHOOK_PER_S, late_users
from preshake.alerts.doctor.drill import rehearse
from preshake.alerts.journal.records import Probe, ProbeAnswer
from preshake.alerts.settings import LiveSettings
from preshake.alerts.standalone import standalone
from preshake.alerts.warning_path import WarningPath
from preshake.core.errors import PreshakeError
from preshake.store.database import Database
from preshake.store.home import locked
from preshake.store.postgres.sessions import is_pooled
from preshake.store.snapshots.snapshot import Snapshot
from preshake.store.webhooks import Webhook, read_webhooks

_CLOCK_ERROR_S = 1.0
# The journal of one great earthquake can take some hundreds of megabytes.
_TOO_FULL_MB, _NEARLY_FULL_MB = 200, 2000
_FIRST_ANSWER_S, _OTHER_ANSWERS_S = 5.0, 0.7
_UNSYNCHRONISED = 5  # TIME_ERROR in adjtimex(2).


class Finding(NamedTuple):
    """A `warning` needs a look. A `problem` means that users might not be warned."""

    code: str
    status: Literal["ok", "warning", "problem"]
    detail: str


def examine(settings: LiveSettings) -> list[Finding]:
    findings = [_disk(settings.home)]
    try:
        with Database.open() as database:
            findings += [_database(database), _clock(database)]
            with database.transaction() as connection:
                webhooks = read_webhooks(connection)
            findings += asyncio.run(_while_live(database, settings, webhooks))
    except PreshakeError as error:
        findings = [each for each in findings if each.code != "database"]
        stop = "" if str(error).endswith(";") else "."  # It may end in SQL.
        findings.append(Finding("database", "problem", f"The checks ended early: {error}{stop}"))
    return findings


async def _while_live(
    database: Database, settings: LiveSettings, webhooks: Sequence[Webhook]
) -> list[Finding]:
    async with standalone(database, settings) as live:
        snapshot, asked = live.snapshot, Probe()
        answers = await _ask_servers(live, asked)
        findings = [_maps(snapshot), *_servers(answers, asked.at, time.time())]
        fault = await rehearse(snapshot, settings)
    detail = "A private drill was read, decided and delivered to a receiver of the doctor's own."
    findings.append(Finding("drill", "problem" if fault else "ok", fault or detail))
    mqtt = settings.delivery.mqtt is not None or any(each.mqtt for each in answers)
    return [*findings, *_capacity(snapshot, webhooks, mqtt=mqtt)]


def _disk(home: Path) -> Finding:
    try:
        with locked(home), tempfile.TemporaryFile(dir=home, buffering=0) as file:
            file.write(bytes(2**16))
            os.fsync(file.fileno())
        free_mb = shutil.disk_usage(home).free >> 20
    except (OSError, PreshakeError) as error:
        return Finding("disk", "problem", f"The journal cannot be written in {home}: {error}.")
    detail = f"The disk of {home} has {free_mb:,} MB free."
    if free_mb < _NEARLY_FULL_MB:
        detail += f" Keep {_NEARLY_FULL_MB:,} MB free for the journal."
        return Finding("disk", "problem" if free_mb < _TOO_FULL_MB else "warning", detail)
    return Finding("disk", "ok", detail)


def _database(database: Database) -> Finding:
    detail = "It answers, and its schema is current."
    with database.driver() as connection:
        if is_pooled(connection):
            detail += " It is behind a pooler, so servers poll it for changes."
    return Finding("database", "ok", detail)


def _clock(database: Database) -> Finding:
    with database.driver() as connection:
        asked_at = time.time()
        ((told_s,),) = connection.execute("SELECT extract(epoch FROM clock_timestamp())")
        ahead_s = float(told_s) - (asked_at + time.time()) / 2
    detail = f"This machine's clock and the database's differ by {abs(ahead_s):.3f} s."
    if abs(ahead_s) > _CLOCK_ERROR_S:
        return Finding("clock", "problem", f"{detail} The seconds left may be as wrong. Run NTP.")
    with suppress(AttributeError):  # Not every system has this call. With zeros, it only reads.
        if ctypes.CDLL(None).ntp_adjtime(ctypes.create_string_buffer(512)) == _UNSYNCHRONISED:
            advice = "No time service keeps this machine's clock right. Run NTP."
            return Finding("clock", "warning", f"{detail} {advice}")
    return Finding("clock", "ok", detail)


def _maps(snapshot: Snapshot) -> Finding:
    if count := sum(len(each.maps) for each in snapshot.atlas.regions.values()):
        return Finding("maps", "ok", f"{count:,} maps are active.")
    return Finding("maps", "warning", "No map is active, so every intensity is from an equation.")


async def _ask_servers(live: WarningPath, asked: Probe) -> list[ProbeAnswer]:
    """The question goes by the journal and the relay, as a listener's decisions do."""
    answers, answered = list[ProbeAnswer](), asyncio.Event()

    def hear(answer: ProbeAnswer) -> None:
        if answer.probe == asked.id:
            answers.append(answer)
            answered.set()

    live.on_probe_answer = hear
    live.recorder.write(asked)
    with suppress(TimeoutError):
        await asyncio.wait_for(answered.wait(), _FIRST_ANSWER_S)
        await asyncio.sleep(_OTHER_ANSWERS_S)
    return answers


def _servers(answers: Sequence[ProbeAnswer], asked_at: float, now: float) -> Iterator[Finding]:
    if not answers:
        detail = "No server answered, so no alert would be sent out. Start one: preshake serve"
        yield Finding("servers", "problem", detail)
        return
    yield Finding("servers", "ok", f"Server processes that answered: {len(answers)}.")
    if any(not asked_at - _CLOCK_ERROR_S < each.at < now + _CLOCK_ERROR_S for each in answers):
        yield Finding("clock", "problem", "A server's clock differs from this machine's. Run NTP.")
    for code, detail in sorted({(code, it) for each in answers for code, it in each.problems}):
        yield Finding(code, "problem", detail)


def _capacity(snapshot: Snapshot, webhooks: Sequence[Webhook], *, mqtt: bool) -> list[Finding]:
    rates = {
        each.channel: WEBHOOK_PER_S
        for each in webhooks
        if each.user_id is None and each.format != "batch" and not each.gone_at
    }
    findings = []
    for channel, rate in (rates | ({"mqtt": MQTT_PER_S} if mqtt else {})).items():
        if late := late_users(snapshot, rate):
            detail = (
                f"At about {rate:,} alerts a second, {channel} could warn {late:,} users too late "
                "in a great earthquake. Use a webhook or a stream with the batch format."
            )
            findings.append(Finding("capacity", "warning", detail))
    return findings or [Finding("capacity", "ok", "Every channel could warn its users in time.")]
