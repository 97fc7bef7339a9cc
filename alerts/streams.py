"""Hand alerts to open streams. Nothing here waits for a subscriber."""

import asyncio
import time
from collections import deque
from collections.abc import AsyncGenerator, Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from preshake.alerts import metrics
from preshake.alerts.board import Board, Posting
from preshake.alerts.documents import as_json

# A subscriber this many postings behind is cut off, and may resume.
_MAX_BEHIND = 1000
_CHUNK = 32
# For this long an alert's JSON is shared between streams; after it, a late alert is checked again.
_FRESH_S = 0.1
_LATE_S = 1.0


class Frame(NamedTuple):
    id: str
    type: str
    json: bytes


class Subscription:
    def __init__(self, user_id: str | None, drills: bool) -> None:
        self.user_id, self.drills = user_id, drills
        self.waiting: deque[tuple[Posting, Sequence[int]]] = deque()
        self.wake = asyncio.Event()
        self.closed = False

    def offer(self, posting: Posting, indices: Sequence[int]) -> None:
        if not self.closed and (self.drills or not posting.entry.message.drill):
            self.waiting.append((posting, indices))
            self.wake.set()

    def close(self) -> None:
        self.closed = True
        self.waiting.clear()
        self.wake.set()


class Streams:
    def __init__(self, board: Board) -> None:
        self._board = board
        self._by_user: dict[str | None, set[Subscription]] = {}
        self._frames: dict[tuple[Posting, int], Frame] = {}
        self._frames_at = 0.0

    def __iter__(self) -> Iterator[Subscription]:
        return (each for group in self._by_user.values() for each in group)

    @contextmanager
    def _subscribe(
        self, user_id: str | None, last_id: str | None, drills: bool
    ) -> Iterator[Subscription]:
        subscription = Subscription(user_id, drills)
        for posting, indices in self._board.missed(last_id, user_id):
            subscription.offer(posting, indices)
        group = self._by_user.setdefault(user_id, set())
        group.add(subscription)
        metrics.STREAMS.inc()
        try:
            yield subscription
        finally:
            metrics.STREAMS.dec()
            group.remove(subscription)
            if not group:
                del self._by_user[user_id]

    def publish(self, posting: Posting) -> None:
        by_user, users = self._by_user, posting.entry.alerts.user_id
        if not by_user:
            return
        for index in [each for each in posting.fresh if users[each] in by_user]:
            for subscription in by_user[users[index]]:
                subscription.offer(posting, (index,))
        for subscription in by_user.get(None, ()):
            subscription.offer(posting, posting.fresh)

    def beat(self) -> None:
        """Have each idle stream send a heartbeat, and cut off those that are far behind."""
        self._frames.clear()
        for subscription in self:
            if len(subscription.waiting) > _MAX_BEHIND:
                subscription.close()
            subscription.wake.set()

    async def follow(
        self, user_id: str | None, last_id: str | None, drills: bool, allowed: Callable[[], bool]
    ) -> AsyncGenerator[list[Frame], None]:
        """Alerts, a few at a time; an empty list is a heartbeat. It ends once not `allowed`."""
        with self._subscribe(user_id, last_id, drills) as subscription:
            yield []
            while True:
                if not subscription.waiting:
                    await subscription.wake.wait()
                subscription.wake.clear()
                if subscription.closed or not allowed():
                    return
                if not subscription.waiting:
                    yield []
                    continue
                posting, indices = subscription.waiting.popleft()
                for start in range(0, len(indices), _CHUNK):
                    if start:
                        await asyncio.sleep(0)
                    if chunk := self._render(posting, indices[start : start + _CHUNK]):
                        yield chunk

    def _render(self, posting: Posting, indices: Sequence[int]) -> list[Frame]:
        now = time.time()
        if now - self._frames_at > _FRESH_S:
            self._frames, self._frames_at = {}, now
        if now - posting.entry.at > _LATE_S:
            indices = [each for each in indices if self._board.is_useful(posting, each, now)]
        frames = []
        for index in indices:
            frame = self._frames.get((posting, index))
            if frame is None:
                alert = self._board.document(posting, index, now)
                frame = Frame(alert["id"], alert["type"], as_json(alert))
                self._frames[posting, index] = frame
            frames.append(frame)
        return frames
