"""Gives public objects the names that users know them by, so that pickles outlive a move."""

import inspect
from collections.abc import Iterable
from typing import Any


def publish(module: str, things: Iterable[Any]) -> None:
    """Make these functions and classes, and the classes' methods, say that they are `module`'s."""
    for thing in things:
        if inspect.isclass(thing):
            # A class's annotations are looked up in its module, so evaluate them before it moves.
            thing.__annotations__ = inspect.get_annotations(thing, eval_str=True)
            members = (getattr(thing, name) for name in vars(thing))
            own = (x for x in members if inspect.isfunction(x) and x.__module__ == thing.__module__)
            publish(module, own)
        thing.__module__ = module
