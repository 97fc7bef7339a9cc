"""What every request passes before it is routed."""

import time
from functools import cache
from typing import Any
from urllib.parse import quote

from litestar import Litestar
from litestar.types import Message, Send

from preshake.alerts import metrics

_EVENTS, _ALERTS = "/v1/events/", "/alerts"
_timer = cache(metrics.REQUESTS.labels)


class Application(Litestar):
    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        if scope["type"] == "http":
            path = scope["path"]
            if path.startswith(_EVENTS) and path.endswith(_ALERTS):
                # An id such as smi://agency/ev/1 would be split, and its slashes merged.
                event_id = path.removeprefix(_EVENTS).removesuffix(_ALERTS)
                scope["path"] = _EVENTS + quote(event_id, safe="", errors="replace") + _ALERTS
            send = _timed(scope, send)
        await super().__call__(scope, receive, send)


def _timed(scope: Any, send: Send) -> Send:
    started = time.perf_counter()

    async def timed_send(message: Message) -> None:
        if message["type"] == "http.response.start":
            timer = _timer(scope.get("path_template", ""), message["status"])
            timer.observe(time.perf_counter() - started)
        await send(message)

    return timed_send
