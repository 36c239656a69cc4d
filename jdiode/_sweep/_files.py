"""Reading and writing a store's files so that a kill or a power cut leaves none half written."""

from __future__ import annotations

import contextlib
import json
import os
import uuid
from collections.abc import Mapping
from pathlib import Path

from . import _format
from ._format import Json

DRAFT = ".jdiode-draft"


def read_chunk(file: Path) -> bytes:
    """A chunk's file; empty if it is missing or damaged."""
    content = _read(file)
    return content if _format.is_intact(content) else b""


def read_json(file: Path) -> Json:
    """A file of metadata; empty if it is missing or damaged."""
    try:
        content = json.loads(_read(file))
    except ValueError:
        return {}
    return content if isinstance(content, dict) else {}


def _read(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
        return b""


def write(folder: Path, files: Mapping[str, bytes], *, flush: bool) -> None:
    """Put the files in place, in order, after all of them have been written in full.

    With `flush`, they and their names are on the disk when this returns.
    """
    suffix = f".{uuid.uuid4().hex}{DRAFT}"
    paths = [os.path.join(folder, name) for name in files]
    try:
        for path, content in zip(paths, files.values(), strict=True):
            with open(path + suffix, "wb") as draft:
                draft.write(content)
                if flush:
                    draft.flush()
                    os.fsync(draft.fileno())
        for path in paths:
            os.replace(path + suffix, path)
    except BaseException:
        for path in paths:
            with contextlib.suppress(OSError):
                os.unlink(path + suffix)
        raise
    if flush:
        for parent in {folder, *(Path(path).parent for path in paths)}:
            flush_names(parent)


def flush_names(folder: Path) -> None:
    """Put a folder's list of names on the disk. Windows and some file systems have no means to."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
