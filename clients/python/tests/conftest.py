import asyncio
import os
from contextlib import ExitStack

import pytest
from support import Awaited, Proxy, Server

import ludolph


@pytest.fixture(autouse=True)
def no_settings_from_outside(monkeypatch):
    for name in list(os.environ):
        is_ours = name.startswith(("LUDOLPH_", "OTEL_", "TRACEPARENT")) and name != "LUDOLPH_SIMD"
        if is_ours or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def serve(stack, tmp_path_factory):
    def serve(*flags, **options):
        server = Server(tmp_path_factory.mktemp("server"), *flags, **options)
        stack.callback(server.kill)
        return server

    return serve


@pytest.fixture
def server(serve):
    return serve()


@pytest.fixture(scope="module")
def shared_server(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("shared"))
    yield server
    server.kill()


@pytest.fixture(scope="session")
def million(tmp_path_factory):
    """A server with exactly a million decimals of pi, for tests that leave it so."""
    server = Server(tmp_path_factory.mktemp("million"))
    try:
        with ludolph.Client(server.address, token="") as client:
            server.text = client.compute(10**6)
        yield server
    finally:
        server.kill()


@pytest.fixture
def proxy_to(stack):
    def proxy_to(server, **options):
        proxy = Proxy(server.address, **options)
        stack.callback(proxy.stop)
        return proxy

    return proxy_to


@pytest.fixture(params=["blocking", "asyncio"])
def connect(request, stack):
    """Makes clients. A test that uses it runs once with each kind."""

    def connect(server=None, **options):
        address = getattr(server, "address", server)
        if request.param == "blocking":
            return stack.enter_context(ludolph.Client(address, **options))
        client = Awaited(ludolph.AsyncClient(address, **options), loop)
        stack.callback(client.close)
        return client

    loop = asyncio.new_event_loop()
    stack.callback(loop.close)
    stack.callback(lambda: loop.run_until_complete(loop.shutdown_asyncgens()))
    return connect


@pytest.fixture
def client(connect, server):
    return connect(server)
