"""A loopback proxy in front of a broker, which fails as networks do."""

import asyncio
import socket
import struct
import threading
from contextlib import suppress


class Proxy:
    """Passes bytes between its `port` and the broker's, ending TLS if it has a `tls` context.

    `to_broker` and `to_client` may alter each chunk. If `greet` returns bytes for a client's first
    chunk, they are the whole answer, and the broker never hears of that client. While `hanging`,
    new clients are accepted and then ignored for good.
    """

    def __init__(self, broker_port, tls=None, to_broker=bytes, to_client=bytes, greet=None):
        self.to_broker, self.to_client, self.greet = to_broker, to_client, greet
        self.hanging, self.accepted = False, 0
        self._broker_port, self._tls = broker_port, tls
        self._writers, self._deaf = [], set()
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.setblocking(False)
        self.port = self._listener.getsockname()[1]
        self._ready = threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()))

    def __enter__(self):
        self._thread.start()
        self._ready.wait()
        return self

    def __exit__(self, *_):
        self._loop.call_soon_threadsafe(self._over.set)
        self._thread.join()

    def drop(self):
        """Close every connection, with no farewell in TLS."""
        self._do(self._abort)

    def reset(self):
        def work():
            for writer in self._writers:
                with suppress(OSError, AttributeError):  # It is closed already.
                    writer.get_extra_info("socket").setsockopt(
                        socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0)
                    )
            self._abort()

        self._do(work)

    def swallow(self):
        """Leave the present connections open at both ends, but pass and answer nothing more."""

        def work():
            for writer in self._writers:
                self._deaf.add(writer)
                if not writer.is_closing():
                    writer.transport.pause_reading()

        self._do(work)

    def drop_swallowed(self):
        self._do(lambda: [writer.transport.abort() for writer in self._deaf])

    def _do(self, work):
        async def run():
            work()

        asyncio.run_coroutine_threadsafe(run(), self._loop).result()

    def _abort(self):
        while self._writers:
            self._writers.pop().transport.abort()

    async def _serve(self):
        self._loop, self._over, tasks = asyncio.get_running_loop(), asyncio.Event(), []

        async def accept():
            while True:
                client, _ = await self._loop.sock_accept(self._listener)
                tasks.append(asyncio.create_task(self._carry(client, self.hanging)))
                self.accepted += 1

        tasks.append(asyncio.create_task(accept()))
        self._ready.set()
        await self._over.wait()
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
        self._abort()
        self._listener.close()

    async def _carry(self, client, hanging):
        if hanging:
            with client:
                await self._over.wait()
            return
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with suppress(OSError):
            reader = asyncio.StreamReader()
            protocol = asyncio.StreamReaderProtocol(reader)
            transport, _ = await self._loop.connect_accepted_socket(
                lambda: protocol, client, ssl=self._tls
            )
            writer = asyncio.StreamWriter(transport, protocol, reader, self._loop)
            self._writers.append(writer)
            first = await reader.read(2**16)
            if self.greet and (answer := self.greet(first)) is not None:
                writer.write(answer)
                writer.close()
                return
            answers, onward = await asyncio.open_connection("127.0.0.1", self._broker_port)
            self._writers.append(onward)
            onward.write(self.to_broker(first))
            await asyncio.gather(
                self._pump(reader, onward, lambda data: self.to_broker(data)),
                self._pump(answers, writer, lambda data: self.to_client(data)),
            )

    async def _pump(self, reader, writer, alter):
        with suppress(OSError):
            while (data := await reader.read(2**16)) and writer not in self._deaf:
                writer.write(alter(data))
                await writer.drain()
        # In Python 3.11.2, a TLS transport that is closed twice can no longer be aborted.
        if writer not in self._deaf and not writer.is_closing():
            writer.close()
