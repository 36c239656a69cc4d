"""Keeps BLAS on one thread, since its own threads would compete with jdiode's."""

from __future__ import annotations

import functools
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_lock = threading.Lock()


@functools.cache
def _libraries() -> list[Any]:
    from threadpoolctl import ThreadpoolController

    blas = ThreadpoolController().select(user_api="blas")
    return [blas.select(filepath=library["filepath"]) for library in blas.info()]


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Inside, BLAS starts no threads. Afterwards it has as many as before.

    The limit may hold for the whole process. So a call that finds it set leaves it alone, and does
    not put it back after the call that set it has lifted it.
    """
    with ExitStack() as limits:
        with _lock:
            for library in _libraries():
                if library.info()[0]["num_threads"] != 1:
                    limits.enter_context(library.limit(limits=1))
        yield
