"""Compiles the Cython kernels. IPM_BOUNDS_CHECK=1 builds them with every array access checked."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

checked = os.environ.get("IPM_BOUNDS_CHECK") == "1"
flags = ["/O2"] if os.name == "nt" else ["-O3", "-g0", "-fno-math-errno", "-fno-wrapv"]
kernels = [
    Extension(".".join(path.with_suffix("").parts), [path.as_posix()], extra_compile_args=flags)
    for path in sorted(Path("ipm_plugin").rglob("*.pyx"))
]
directives = {
    "language_level": 3,
    "boundscheck": checked,
    "initializedcheck": checked,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
}
build = "build/checked" if checked else "build/fast"

# adapters/ installs inside the package, because another project owns that top-level name.
setup(
    packages=find_packages(include=["ipm_plugin*"])
    + [f"ipm_plugin.{name}" for name in find_packages(include=["adapters*"])],
    package_dir={"ipm_plugin": "ipm_plugin", "ipm_plugin.adapters": "adapters"},
    package_data={"": ["py.typed", "*.pyi"]},
    include_package_data=False,
    ext_modules=cythonize(kernels, build_dir=build, compiler_directives=directives),
    options={"build": {"build_base": build}, "build_ext": {"parallel": os.cpu_count()}},
)
