import random
import re
import select
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy
import pytest

import ludolph
from ludolph.types import Match


def test_a_range_may_be_of_any_length(connect, million):
    client, digits = connect(million), million.text.replace(".", "")
    assert client.digits(0, 10**6 + 1) == client.digits(0) == digits
    assert client.digits(999_991) == "5779458151"
    assert client.digits(10**6 + 1) == ""
    assert "".join(client.stream(5, 700_000)) == digits[5:700_005]


def test_digit_values_are_one_byte_for_each_digit(connect, million, client):
    decimals = numpy.frombuffer(connect(million).digit_values(1), "uint8")
    # The published frequencies of the first million decimals.
    counts = [99959, 99758, 100026, 100229, 100230, 100359, 99548, 99800, 99985, 100106]
    assert numpy.bincount(decimals).tolist() == counts
    client.compute(20, radix=16)
    assert client.digit_values(0, 9, radix=16) == bytes([3, 2, 4, 3, 15, 6, 10, 8, 8])


def test_a_read_past_the_cache_says_how_much_there_is(connect, million):
    client = connect(million)
    for read in lambda: client.digits(10**6, 2), lambda: list(client.stream(10**6, 2)):
        with pytest.raises(ludolph.Error, match="^DIGITS_NOT_CACHED") as raised:
            read()
        assert raised.value.metadata["available"] == 10**6


def test_ranges_are_split_into_calls_that_the_server_takes(connect, million, proxy_to):
    proxy, digits = proxy_to(million), million.text.replace(".", "")
    client, chance = connect(proxy), random.Random(1)
    ranges = [(chance.randrange(999_000), chance.randint(1, 9)) for _ in range(10_001)]
    ranges += [(1, 10**6)] * 5
    assert client.ranges(iter(ranges)) == [digits[start : start + count] for start, count in ranges]
    assert len(proxy.seen("BatchGetDigits")) == 3
    assert client.ranges([]) == []


def test_a_search_goes_on_past_the_most_that_one_call_finds(connect, million):
    client = connect(million)
    sevens = [match.start() - 1 for match in re.finditer("7", million.text)]
    assert client.search("7", limit=None) == sevens
    assert client.search("7", start=14, limit=10_001) == sevens[1:10_002]
    assert client.search("0123456789") == []


def test_a_search_takes_a_date_and_gives_the_digits_around_each_match(connect, million):
    client, digits = connect(million), million.text.replace(".", "")
    assert client.search("14/15/92", context=3) == [Match(1, "3", "653")]
    assert client.search("999999", context=0) == [Match(762, "", "")]
    sevens = [match.start() for match in re.finditer("7", digits)][:10_001]
    around = [Match(at, digits[at - 2 : at], digits[at + 1 : at + 3]) for at in sevens]
    assert client.search("7", context=2, limit=10_001) == around


def relay(listener, server):
    """Passes one connection on, and counts the bytes that come from the server."""
    host, port = server.address.split(":")
    count = 0
    near, far = listener.accept()[0], socket.create_connection((host, port))
    with near, far, suppress(ConnectionError):
        while True:
            source = select.select([near, far], [], [])[0][0]
            if not (data := source.recv(1 << 16)):
                break
            (near if source is far else far).sendall(data)
            count += len(data) if source is far else 0
    return count


@pytest.mark.parametrize("compress", [False, True])
def test_digits_are_compressed_only_on_request(million, compress):
    with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor() as pool:
        listener.settimeout(60)
        count = pool.submit(relay, listener, million)
        with ludolph.Client(f"127.0.0.1:{listener.getsockname()[1]}", compress=compress) as client:
            assert client.compute(10**6) == million.text
        assert count.result() < 600_000 if compress else count.result() > 10**6
