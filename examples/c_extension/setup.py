"""Build with ``python setup.py build_ext --inplace``."""

from setuptools import Extension, setup

import jdiode as jd

setup(ext_modules=[Extension("shapiro", ["shapiro.c"], include_dirs=[jd.get_include()])])
