import math

import pytest
from support import PI, E

import ludolph


def root(number, digits):
    whole, fraction = divmod(math.isqrt(number * 100**digits), 10**digits)
    return f"{whole}.{fraction:0{digits}}"


def test_values_come_in_order_and_leave_nothing_behind(client):
    roots = client.evaluate((f"sqrt({n})" for n in range(500)), digits=1000)
    assert roots == [root(n, 1000) for n in range(500)]
    assert client.evaluate(["pi", "e"]) == [PI, E]
    assert client.evaluate("pi") == [PI]
    assert client.evaluate([]) == list(client.jobs()) == client.values() == []


def test_each_form_reaches_the_server(connect, shared_server):
    client = connect(shared_server)
    assert client.evaluate("pi", 8, radix=16) == ["3.243f6a88"]
    assert client.evaluate("pi", 4, round=True) == ["3.1416"]
    assert client.evaluate("exp(-10000)", 5, significant=True) == ["1.1354e-4343"]
    assert client.evaluate("pi", format="f64") == [math.pi.hex()]


def test_an_equation_holds_to_so_many_digits(connect, shared_server):
    client, almost = connect(shared_server), "exp(pi*sqrt(163)) = 640320^3 + 744"
    assert client.holds(almost, 12) is True
    assert client.holds(almost, 13) is False
    assert client.holds(almost, 13, radix=2) is True
    with pytest.raises(ValueError, match="not an equation"):
        client.holds("pi")


def test_a_value_that_fails_is_named(connect, shared_server):
    with pytest.raises(ludolph.Error, match="^DIVISION_BY_ZERO: the value '1/0' at index 1") as it:
        connect(shared_server).evaluate(["pi", "1/0", "sqrt(-1)"])
    assert it.value.metadata == {"index": 1, "value": "1/0"}


def test_values_are_split_into_calls_that_the_server_takes(connect, shared_server, proxy_to):
    proxy = proxy_to(shared_server)
    client, values = connect(proxy), [f"{n:400}" for n in range(3000)]
    assert client.evaluate(values, 1) == [f"{n}.0" for n in range(3000)]
    assert len(proxy.seen("Evaluate")) == 2
    with pytest.raises(ludolph.Error, match="at index 3000"):
        client.evaluate([*values, "1/0"], 1)


def test_wrong_arguments_are_refused(connect, shared_server):
    client = connect(shared_server)
    with pytest.raises(TypeError, match="a value must be a str, not float"):
        client.evaluate(["pi", 0.1])
    with pytest.raises(ValueError, match="digits must be 1 or more"):
        client.evaluate("pi", 0)
    with pytest.raises(ludolph.Error, match="f65"):
        client.evaluate("pi", format="f65")


def test_a_reply_may_pass_the_default_limit_of_grpc(connect, shared_server):
    assert connect(shared_server).evaluate(["1/3"] * 600, 10**4) == ["0." + "3" * 10**4] * 600
