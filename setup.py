"""Compiles the Cython kernels. IPM_BOUNDS_CHECK=1 builds them with AddressSanitizer, which checks every access."""

import os
import runpy
import sys
from itertools import count
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

WIDTHS = {"portable": 16, "avx2": 32, "avx512": 64}  # of a vector, in bytes


class BuildWithProgress(build_ext):
    started = count(1)

    def build_extension(self, ext):
        print(f"[{next(self.started):2}/{len(self.extensions)}] Compiling {ext.name}\n", end="", flush=True)
        super().build_extension(ext)


def declare_constants(folder):
    """Writes the kernels' copy of the constants: a struct for each class, which is filled by name at import."""
    modules = ("promises", "costs", "tuning")
    declarations, loads = [], {}
    for module in modules:
        for name, stage in runpy.run_path(str(folder / f"{module}.py")).items():
            if isinstance(stage, type):
                fields = [field for field in vars(stage) if not field.startswith("_")]
                declarations.append(f"cdef struct {name.title()}Constants:")
                declarations += [f"    {'int' if f in stage.__annotations__ else 'double'} {f}" for f in fields]
                declarations.append(f"cdef {name.title()}Constants {name}")
                loads[name] = f"    {name} = vars({module}.{name})"
    program = [f"from . import {', '.join(modules)}", "def load():", f"    global {', '.join(loads)}"]
    for suffix, lines in ((".pxd", declarations), (".pyx", [*program, *loads.values(), "load()"])):
        write_if_changed(folder / f"compiled{suffix}", "\n".join(["# Written by setup.py.", *lines, ""]))


def for_each_width(template, folder):
    """The C files that compile a module's template of vector kernels, if it has one."""
    sources = []
    for suffix, width in WIDTHS.items() if template.exists() else ():
        sources.append(folder / template.with_name(f"{template.stem}_{suffix}.c"))
        write_if_changed(sources[-1], f'#define WIDTH {width}\n#define SUFFIX {suffix}\n#include "{template.name}"\n')
    return [source.as_posix() for source in sources]


def write_if_changed(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    if not path.exists() or path.read_text() != text:
        path.write_text(text)


declare_constants(Path("ipm_plugin/parameters"))
checked = os.environ.get("IPM_BOUNDS_CHECK") == "1"
build = "build/checked" if checked else "build/fast"
headers = sorted(Path("ipm_plugin").rglob("*.h"))
sanitize = ["-fsanitize=address"] * checked
flags = ["-O1", "-g", *sanitize] if checked else ["-O2", "-ftree-vectorize", "-g0"]
flags = ["/O2"] if os.name == "nt" else [*flags, "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv"]
kernels = [
    Extension(
        ".".join(path.with_suffix("").parts),
        [path.as_posix(), *for_each_width(path.with_name(f"{path.stem}_template.h"), Path(build))],
        include_dirs=[*sorted({header.parent.as_posix() for header in headers}), numpy.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        depends=[header.as_posix() for header in headers],
        extra_compile_args=flags,
        extra_link_args=sanitize,
    )
    for path in sorted(Path("ipm_plugin").rglob("*.pyx"))
]
directives = {"language_level": 3, "cdivision": True, "cpow": True, "auto_pickle": False, "binding": False}
# Cython's other ways to start processes would run this file again in each.
forks = os.cpu_count() if sys.platform == "linux" and sys.version_info < (3, 14) else 0

# adapters/ installs inside the package, because another project owns that top-level name.
setup(
    packages=find_packages(include=["ipm_plugin*"])
    + [f"ipm_plugin.{name}" for name in find_packages(include=["adapters*"])],
    package_dir={"ipm_plugin": "ipm_plugin", "ipm_plugin.adapters": "adapters"},
    package_data={"": ["py.typed"]},
    include_package_data=False,
    ext_modules=cythonize(kernels, build_dir=build, compiler_directives=directives, nthreads=forks),
    cmdclass={"build_ext": BuildWithProgress},
    options={"build": {"build_base": build}, "build_ext": {"parallel": os.cpu_count()}},
)
