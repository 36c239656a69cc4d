"""Arithmetic between a CPR and the labelled arrays of pandas and xarray."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

from .._quantities import is_a


def refuse_labelled_product() -> None:
    """From `__mul__`, stop a product that would be taken apart into an array of objects.

    xarray multiplies its bare array by the CPR, and has no way for an operand to take over, so
    only the stack tells. So it is with pandas before 2.1. An `__array__` that raised would stop
    them too, but would forbid every array of CPRs.
    """
    caller = sys._getframe(1).f_back
    if caller and caller.f_globals.get("__name__", "").startswith(("xarray.", "pandas.")):
        raise TypeError(
            "a labelled array cannot hold a batch of CPRs; put the CPR first, as in cpr * array"
        )


def for_each(table: Any, operation: Callable[[Any], object]) -> Any:
    """Apply an operator to a pandas column of CPRs, which leaves that to the CPR beside it."""
    if is_a(table, "pandas", "Series", "Index", "DataFrame"):
        return table.map(operation)
    return NotImplemented
