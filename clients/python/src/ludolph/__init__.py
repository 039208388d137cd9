"""A client for Ludolph, the service that computes proven digits.

    ludolph.compute(10**6)
    ludolph.evaluate(["sqrt(2)", "zeta(3)"], digits=1000)
    with ludolph.Client.local() as client:
        client.search("999999")

These call $LUDOLPH_SERVER, or else start a private server. `Client("HOST:PORT")` calls any other.
`ludolph.types` has the records that calls return.
"""

import pkgutil as _pkgutil

from . import types
from ._asyncio import AsyncClient, AsyncJob
from ._blocking import Client, Job
from ._error import Error
from ._functions import compute, evaluate, holds

__version__ = "0.3.0"
__all__ = [
    "AsyncClient",
    "AsyncJob",
    "Client",
    "Error",
    "Job",
    "compute",
    "evaluate",
    "holds",
    "types",
]

# Stubs that a program has generated for itself are `ludolph.v1`, and this package must not hide them.
__path__ = _pkgutil.extend_path(__path__, __name__)

# Tracebacks, help() and pickles show the public names.
for _class in AsyncClient, AsyncJob, Client, Error, Job:
    _class.__module__ = __name__
