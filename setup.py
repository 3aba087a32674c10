"""Builds the Cython kernels and lists the packages; everything else is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

# The error bounds in the kernels assume one IEEE rounding per operation: no fused or reordered arithmetic.
FLAGS = ["-O3", "-g0", "-fno-fast-math", "-ffp-contract=off", "-fno-math-errno"]
DIRECTIVES = {"boundscheck": False, "wraparound": False, "cdivision": True, "initializedcheck": False}

# Cython's memoryview support is three quarters of each kernel's C. Shared, it is compiled only once.
SHARED = "relaxations._cython_support"
JOBS = min(os.cpu_count() or 1, 8)

kernels = [
    Extension(".".join(path.with_suffix("").parts), [str(path)], extra_compile_args=FLAGS)
    for package in ("bnb", "relaxations")
    for path in sorted(Path(package).rglob("*.pyx"))
]
support = Extension(SHARED, [SHARED.replace(".", "/") + ".c"], extra_compile_args=["-O2", "-g0"])

if __name__ == "__main__":  # Cython's worker processes may import this file.
    setup(
        # `bnb audet` must run without a checkout, so the suite's folder is installed inside the package.
        packages=[*find_packages(include=["bnb", "bnb.*", "relaxations", "relaxations.*"]), "bnb.audet_models"],
        package_dir={"bnb.audet_models": "benchmarks/audet"},
        ext_modules=cythonize(
            [support, *kernels],
            compiler_directives=DIRECTIVES,
            language_level=3,
            shared_utility_qualified_name=SHARED,
            nthreads=JOBS,
        ),
        options={"build_ext": {"parallel": JOBS}},
    )
