"""A real server, a proxy that injects faults, and a blocking wrapper for the asyncio client."""

import asyncio
import hashlib
import inspect
import os
import random
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
import pytest
from google.protobuf import any_pb2
from google.rpc import error_details_pb2, status_pb2

import ludolph
from ludolph._contract import MESSAGES, RPCS

PACKAGE = Path(__file__).parents[1]
ROOT = PACKAGE.parents[1]
BINARY = Path(os.environ.get("LUDOLPH_BINARY", ROOT / "target/debug/ludolph"))

PI = "3.14159265358979323846264338327950288419716939937510"
E = "2.71828182845904523536028747135266249775724709369995"
# The published digests of "3." and so many decimals.
SHA256_1E6 = "dd382ef6a0c1e8d920fb72f482d74826251ab97709520bc24f913cd8eb5fc839"
SHA256_1E7 = "46059c61a4de67d6c916fa958168789da324a03ee8a85c30e9ca292c3712eb25"
# A job of this many digits runs until it is cancelled, and uses no processor.
STALLED = 77_777


def sha256(text):
    return hashlib.sha256(text.encode() if isinstance(text, str) else text).hexdigest()


def eventually(condition):
    deadline = time.monotonic() + 60
    while not (found := condition()):
        if time.monotonic() > deadline:
            pytest.fail(f"gave up waiting for {inspect.getsource(condition)}; last saw {found!r}")
        time.sleep(0.02)
    return found


def python(script, **options):
    """Starts a program that imports the package under test."""
    env = {**os.environ, "PYTHONPATH": str(PACKAGE / "src"), **options.pop("env", {})}
    return subprocess.Popen([sys.executable, "-c", script], env=env, **options)


class Server:
    def __init__(self, folder, *flags, host=None, env=None):
        self.folder = folder
        self.env = {"LUDOLPH_FAULT": f"stall:{STALLED}", "LUDOLPH_LOG_LEVEL": "warn", **(env or {})}
        # On a loopback address of its own, nothing takes its port while it restarts.
        host = host or "127." + ".".join(str(random.randint(1, 254)) for _ in range(3))
        self.address = f"{host}:0"
        self.start(*flags)

    def start(self, *flags):
        command = [BINARY, "serve", "--listen", self.address, "--db", self.folder / "ludolph.db"]
        self.process = subprocess.Popen([*command, *flags], env=self.env, stdout=subprocess.PIPE)
        line = self.process.stdout.readline().decode()
        if not line.startswith("listening on "):
            self.kill()
            raise AssertionError("the server did not start")
        self.address = line.split()[-1]

    def kill(self):
        with self.process:
            self.process.kill()

    def restart(self, *flags):
        self.kill()
        self.start(*flags)


class Proxy(grpc.GenericRpcHandler):
    """Passes calls on to a server. `harm[rpc]` lists what to do to the replies of its next calls.

    Each entry is a generator that takes the real replies and the call's context.
    """

    def __init__(self, address, prefix=""):
        self.requests, self.harm, self.prefix = [], {}, prefix
        self.channel = grpc.insecure_channel(address)
        self.server = grpc.server(ThreadPoolExecutor(8), [self])
        self.address = f"127.0.0.1:{self.server.add_insecure_port('127.0.0.1:0')}"
        self.server.start()

    def stop(self):
        self.server.stop(0).wait()
        self.channel.close()

    def seen(self, rpc):
        return [request for name, request in self.requests if name == rpc]

    def service(self, call):
        if not call.method.startswith(f"{self.prefix}/ludolph.v1."):
            return None
        path = call.method.removeprefix(self.prefix)
        rpc = RPCS[path.rpartition("/")[2]]
        asks, answers = MESSAGES[rpc.input_type.name], MESSAGES[rpc.output_type.name]

        def forward(request, context):
            stub = self.channel.unary_stream(path, asks.SerializeToString, answers.FromString)
            replies = stub(request)
            context.add_callback(replies.cancel)
            try:
                yield from replies
            except grpc.RpcError as error:
                context.set_trailing_metadata(error.trailing_metadata() or ())
                context.abort(error.code(), error.details())

        def handle(request, context):
            self.requests.append((rpc.name, request))
            replies, planned = forward(request, context), self.harm.get(rpc.name)
            return planned.pop(0)(replies, context) if planned else replies

        # On the wire, a unary call is a stream of one reply.
        return grpc.unary_stream_rpc_method_handler(
            handle, asks.FromString, answers.SerializeToString
        )


def cut(after, reason=None, code=grpc.StatusCode.UNAVAILABLE):
    """Passes so many replies, lets the server give the next, and then fails."""

    def harm(replies, context):
        for count, reply in enumerate(replies):
            if count == after:
                break
            yield reply
        if reason:
            detail = any_pb2.Any()
            detail.Pack(error_details_pb2.ErrorInfo(reason=reason, domain="ludolph"))
            status = status_pb2.Status(code=code.value[0], message="cut", details=[detail])
            context.set_trailing_metadata([("grpc-status-details-bin", status.SerializeToString())])
        context.abort(code, "cut")

    return harm


class Awaited:
    """Lets one test drive both clients: it runs each call of an asyncio object to its end."""

    def __init__(self, inner, loop):
        self.inner, self.loop = inner, loop

    def __getattr__(self, name):
        found = getattr(self.inner, name)
        if not inspect.ismethod(found):
            return self.wrap(found)
        return lambda *args, **kwargs: self.wrap(found(*args, **kwargs))

    def wrap(self, value):
        if asyncio.iscoroutine(value):
            return self.wrap(self.loop.run_until_complete(value))
        if inspect.isasyncgen(value):
            return self.items(value)
        return Awaited(value, self.loop) if isinstance(value, ludolph.AsyncJob) else value

    def items(self, source):
        try:
            while True:
                yield self.wrap(self.loop.run_until_complete(anext(source)))
        except StopAsyncIteration:
            return
        finally:
            if not self.loop.is_closed():
                self.loop.run_until_complete(source.aclose())
