"""A connection for the event loop, where a hung database must hold up no thread and no alert."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

import psycopg

from preshake.store.database import Database

AsyncDriver = psycopg.AsyncConnection[tuple[Any, ...]]
# A frozen server process must not keep the rows that it was writing locked against the others.
_SESSION = "SET idle_in_transaction_session_timeout = '30s'; SET timezone = 'UTC'"


class Link:
    """One connection in autocommit mode, used in turns, and opened again after any failure."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._connection: AsyncDriver | None = None
        self._turn = asyncio.Lock()

    @asynccontextmanager
    async def connection(self) -> AsyncIterator[AsyncDriver]:
        async with self._turn:
            try:
                with self._database.translated():
                    if self._connection is None:
                        settings = {"tcp_user_timeout": 10_000} | self._database.settings
                        self._connection = await AsyncDriver.connect(**settings, autocommit=True)
                        await self._connection.execute(_SESSION)
                    yield self._connection
            except BaseException:
                await self.close()
                raise

    async def close(self) -> None:
        if connection := self._connection:
            self._connection = None
            await connection.close()
