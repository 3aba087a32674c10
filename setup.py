"""Builds the Cython kernels; everything else is in pyproject.toml."""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# The error bounds in the kernels assume one IEEE rounding per operation: no fused or reordered arithmetic.
FLAGS = ["-O3", "-g0", "-fno-fast-math", "-ffp-contract=off", "-fno-math-errno"]
DIRECTIVES = {"boundscheck": False, "wraparound": False, "cdivision": True, "initializedcheck": False}

kernels = [
    Extension(".".join(path.with_suffix("").parts), [str(path)], extra_compile_args=FLAGS)
    for package in ("bnb", "relaxations")
    for path in sorted(Path(package).rglob("*.pyx"))
]
setup(
    ext_modules=cythonize(kernels, compiler_directives=DIRECTIVES, language_level=3),
    options={"build_ext": {"parallel": 2}},
)
