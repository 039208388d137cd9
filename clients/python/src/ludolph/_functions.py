"""The package's own functions, each of which is one call of `Client.local()`."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, TypeVar

from ._blocking import Client

P = ParamSpec("P")
T = TypeVar("T")


def _function(method: Callable[Concatenate[Any, P], T]) -> Callable[P, T]:
    @functools.wraps(method)
    def function(*args: P.args, **kwargs: P.kwargs) -> T:
        # No connection outlives its call, because a forked child could not use it.
        with Client.local() as client:
            return method(client, *args, **kwargs)

    # help() then shows no `self`, and pickle finds the function, which multiprocessing needs.
    signature = inspect.signature(method)
    parameters = list(signature.parameters.values())[1:]
    vars(function)["__signature__"] = signature.replace(parameters=parameters)
    function.__module__, function.__qualname__ = "ludolph", method.__name__
    return function


compute = _function(Client.compute)
evaluate = _function(Client.evaluate)
holds = _function(Client.holds)
