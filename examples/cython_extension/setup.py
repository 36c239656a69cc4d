"""Build with ``python setup.py build_ext --inplace``."""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

import jdiode as jd

extension = Extension("best_diode", ["best_diode.pyx"], include_dirs=[jd.get_include()])
# Cython finds the .pxd by itself, unless jdiode is an editable install.
setup(ext_modules=cythonize([extension], include_path=[str(Path(jd.__file__).parents[1])]))
