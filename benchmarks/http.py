"""Answers over HTTP: for 10,000 users beside PostGIS, and for one site beside an empty route."""

import json
import statistics
import threading
import time
from contextlib import closing
from functools import partial

from benchmarks.answers import OBVIOUS
from benchmarks.measure import median_ms, report
from benchmarks.postgis import example_with_users
from benchmarks.serving import serving
from preshake.core.keys import Grant
from preshake.store.database import Database
from preshake.store.keys import create_key

QUAKE = {"lat": 30.34, "lon": 101.737, "magnitude": 6.3, "depth_km": 9}
ONE_SITE = "/v1/assess?lat=30.34&lon=101.737&magnitude=6.3&users=none&site=30.66,104.07"
REQUESTS = 5000


def run(url: str) -> bool:
    with example_with_users(url, 10_000) as database:
        with database.transaction() as connection:
            headers = {"Authorization": f"Bearer {create_key(connection, Grant('reader'))}"}
        with database.driver() as driver:
            query_ms = median_ms(lambda: driver.execute(OBVIOUS, [9], binary=True).fetchall(), 15)
        report("10,000 users: the PostGIS query", f"{query_ms:.1f} ms")
        with serving(url) as server, closing(server.connect()) as client:

            def ask(path: str, body: object = None) -> bytes:
                content = None if body is None else json.dumps(body).encode()
                client.request("POST" if content else "GET", path, content, headers)
                response = client.getresponse()
                assert response.status == 200
                return response.read()

            def latency_ms(path: str) -> tuple[float, float]:
                times, answers = [], set()
                for _ in range(REQUESTS):
                    started = time.perf_counter()
                    answers.add(ask(path))
                    times.append((time.perf_counter() - started) * 1000)
                assert len(answers) == 1
                return statistics.median(times), statistics.quantiles(times, n=100)[-1]

            met = True
            for layout, target in (("columns", 12), ("rows", 4)):
                body = QUAKE | {"users": "all", "layout": layout}
                took_ms = median_ms(partial(ask, "/v1/assess", body), 100)
                said = f"{took_ms:.1f} ms, {query_ms / took_ms:.1f} times faster"
                met &= report(
                    f"  as {layout}", said, f"{target} times", query_ms >= target * took_ms
                )

            empty, idle = latency_ms("/health/live"), latency_ms(ONE_SITE)
            report("An empty route: median, 99th percentile", f"{empty[0]:.2f}, {empty[1]:.2f} ms")
            ratios = idle[0] / empty[0], idle[1] / empty[1]
            said = f"{idle[0]:.2f}, {idle[1]:.2f} ms: {ratios[0]:.1f}, {ratios[1]:.1f} times"
            met &= report("  one site, with a key", said, "2 times", max(ratios) <= 2)

            over = threading.Event()
            editor = threading.Thread(target=_keep_editing, args=(database, over))
            editor.start()
            try:
                busy_ms = latency_ms(ONE_SITE)[1]
            finally:
                over.set()
                editor.join()
    said = f"{busy_ms:.2f} ms, {busy_ms / idle[1]:.1f} times idle"
    return met & report(
        "  its 99th percentile while reloading", said, "3 times", busy_ms <= 3 * idle[1]
    )


def _keep_editing(database: Database, over: threading.Event) -> None:
    """Four times a second, make the server read its users or its maps again."""
    edits = (
        "UPDATE preshake.end_users SET name = name || '.' WHERE user_id = 'user-1'",
        "UPDATE preshake.map_sets SET provenance = provenance",
    )
    with database.driver() as driver:
        while not over.is_set():
            for edit in edits:
                driver.execute(edit)
                over.wait(0.25)
