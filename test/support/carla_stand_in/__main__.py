"""The stand-in's sockets. The test that started it gives orders as JSON lines on standard input."""

import asyncio
import json
import os
import struct
import sys
from collections import Counter, defaultdict
from contextlib import suppress

import msgpack
from support.carla_stand_in.wire import WORLD_STREAM, Wire
from support.carla_stand_in.world import FIRST_SETTINGS, SPECTATOR, VOID, Refusal, World


class Server:
    def __init__(self, options):
        self.options = options
        self.subscribers = defaultdict(set)
        self.calls = Counter()
        self.clients = 0
        self.unpaused = asyncio.Event()

    async def run(self):
        streams = await asyncio.start_server(self.serve_stream, "127.0.0.1", 0)
        requests = await asyncio.start_server(self.serve_requests, "127.0.0.1", 0)
        stream_port = streams.sockets[0].getsockname()[1]
        self.wire = Wire(self.options["dialect"], stream_port, self.options["box_scale"])
        self.world = World(self.options, self.wire, self.publish)
        orders = asyncio.StreamReader()
        loop = asyncio.get_running_loop()
        await loop.connect_read_pipe(lambda: asyncio.StreamReaderProtocol(orders), sys.stdin)
        print(requests.sockets[0].getsockname()[1], flush=True)
        self.clock = asyncio.create_task(self.run_freely())
        while line := await orders.readline():
            name, arguments = json.loads(line)
            print(json.dumps(getattr(self, f"order_{name}")(**arguments)), flush=True)
        os._exit(0)

    async def run_freely(self):
        while True:
            await asyncio.sleep(0.02)
            if not self.world.is_synchronous:
                self.world.advance()

    def publish(self, stream, message, delay=0.0):
        if delay:
            asyncio.get_running_loop().call_later(delay, self.publish, stream, message)
        else:
            for writer in self.subscribers[stream]:
                writer.write(message)

    async def serve_stream(self, reader, writer):
        with suppress(ConnectionError, asyncio.IncompleteReadError):
            (stream,) = struct.unpack("<I", await reader.readexactly(4))
            self.subscribers[stream].add(writer)
            await reader.read()
        for writers in self.subscribers.values():
            writers.discard(writer)
        writer.close()

    async def serve_requests(self, reader, writer):
        self.clients += 1
        unpacker = msgpack.Unpacker()
        with suppress(ConnectionError):
            while data := await reader.read(1 << 16):
                unpacker.feed(data)
                for _, number, method, ((is_async,), *arguments) in unpacker:
                    self.calls[method] += 1
                    reply = self.answer(method, arguments)
                    if [method, self.calls[method]] == self.options["pause_at"]:
                        await self.unpaused.wait()
                    if not is_async:
                        writer.write(msgpack.packb([1, number, None, reply]))
        self.clients -= 1
        writer.close()

    def answer(self, method, arguments):
        try:
            result = getattr(self.world, f"rpc_{method}")(*arguments)
        except Refusal as refusal:
            return [[0, [str(refusal)]]]
        if method == "apply_batch":
            return result
        return [[False]] if result is VOID else [[1, result]]

    def order_state(self):
        world = self.world
        actors = [_describe(actor) for actor in world.actors.values()]
        method, count = self.options["pause_at"] or ("", 1)
        return {
            "actors": [actor for actor in actors if actor["id"] != SPECTATOR],
            "spectator": _describe(world.actors[SPECTATOR]),
            "settings": world.settings,
            "settings_untouched": world.settings == FIRST_SETTINGS,
            "town": world.town,
            "texts": world.texts,
            "seconds": world.seconds,
            "calls": self.calls,
            "clients": self.clients,
            "paused": self.calls[method] >= count,
        }

    def order_resume(self):
        self.unpaused.set()

    def order_add(self, blueprint, x, y, yaw, z, role_name, speed, dormant):
        actor = self.world.add(blueprint, [[x, y, 500], [0, yaw, 0]], {"role_name": role_name})
        actor.z, actor.physics, actor.velocity = z, speed is not None, (speed or 0) * actor.facing
        actor.wheel_speed, actor.dormant = speed or 0, dormant
        return actor.id

    def order_move(self, actor, x, y):
        self.world.actors[actor].position = complex(x, y)

    def order_wake(self, actor):
        self.world.actors[actor].dormant = False

    def order_configure(self, **options):
        self.options.update(options)

    def order_destroy(self, actor):
        del self.world.actors[actor]

    def order_poison(self):
        """One frame of the wrong sensor type, which kills a client from a background thread."""
        self.wire.world_sensor_type, right = 0, self.wire.world_sensor_type
        self.publish(WORLD_STREAM, self.wire.world_state(self.world))
        self.wire.world_sensor_type = right


def _describe(actor):
    return {
        "id": actor.id,
        "blueprint": actor.blueprint,
        "centre": [actor.centre.real, actor.centre.imag],
        "bottom": actor.bottom,
        "yaw": actor.yaw,
        "pitch": actor.pitch,
        "physics": actor.physics,
        **actor.attributes,
    }


asyncio.run(Server(json.loads(sys.argv[1])).run())
