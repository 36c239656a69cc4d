"""What another extension needs in order to call the core."""

from __future__ import annotations

import os


def get_include() -> str:
    """The folder of the C headers, for building an extension that calls the core.

    Returns
    -------
    str
        The absolute path of the folder that holds ``jdiode.h`` and ``jdiode_capsule.h``.

    Examples
    --------
    >>> import os
    >>> import jdiode as jd
    >>> "jdiode.h" in os.listdir(jd.get_include())
    True
    """
    package = os.path.dirname(os.path.realpath(__file__))
    installed = os.path.join(package, "include")
    if os.path.isdir(installed):
        return installed
    return os.path.join(os.path.dirname(package), "csrc", "include")  # in a checkout
