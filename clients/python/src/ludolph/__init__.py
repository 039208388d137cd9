"""A client for Ludolph, the service that computes proven digits.

    with ludolph.Client("localhost:50051") as client:
        client.compute(50, value="e")

`ludolph.types` has the records that calls return.
"""

import pkgutil as _pkgutil

from . import types
from ._asyncio import AsyncClient, AsyncJob
from ._blocking import Client, Job
from ._error import Error

__version__ = "0.3.0"
__all__ = ["AsyncClient", "AsyncJob", "Client", "Error", "Job", "types"]

# Stubs that a program has generated for itself are `ludolph.v1`, and this package must not hide them.
__path__ = _pkgutil.extend_path(__path__, __name__)

# Tracebacks, help() and pickles show the public names.
for _class in AsyncClient, AsyncJob, Client, Error, Job:
    _class.__module__ = __name__
