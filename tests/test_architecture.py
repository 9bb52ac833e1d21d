"""Imports run one way, through the layers that docs/architecture.md lists."""

import re
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

ROOT = Path(__file__).parent.parent
IMPORT = re.compile(r"^\s*from ((?:\.|ipm_plugin)[\w.]*) c?import (.*)", re.MULTILINE)


def imports():
    """The package's own modules that each module imports, inside functions and kernels too."""
    files = {}
    for folder, prefix in (("ipm_plugin", ()), ("adapters", ("ipm_plugin",))):
        for path in (p for p in (ROOT / folder).rglob("*") if p.suffix in (".py", ".pyx", ".pxd")):
            name = ".".join((*prefix, *path.relative_to(ROOT).with_suffix("").parts))
            files[name] = files.get(name, "") + path.read_text("utf-8")
    graph = {name: set() for name in files}
    for name, text in files.items():
        for source, names in IMPORT.findall(text):
            base = resolve_name(source, name.rpartition(".")[0])
            graph[name] |= {
                base,
                *(f"{base}.{word}" for word in re.findall(r"\w+", names)),
            } & files.keys() - {name}
    return graph


def test_no_module_imports_from_a_higher_layer_or_in_a_cycle():
    table = (ROOT / "docs" / "architecture.md").read_text("utf-8").split("## Layers")[1].split("##")[0]
    rows = re.findall(r"^\| (`.*?) \|", table, re.MULTILINE)
    depth = {"__init__": 0} | {layer: k for k, row in enumerate(rows) for layer in re.findall(r"\w+", row)}
    graph = imports()
    assert "ipm_plugin.kkt.interface" in graph["ipm_plugin.ipm.step"]
    upward = [(a, b) for a in graph for b in graph[a] if depth[b.split(".")[1]] < depth[a.split(".")[1]]]
    assert upward == []
    TopologicalSorter(graph).prepare()


def test_adapters_take_only_the_public_api_and_the_seam():
    used = {b for a, bs in imports().items() if ".adapters." in a for b in bs if ".adapters." not in b}
    assert not used - {"ipm_plugin.seam.__init__"}


def test_importing_the_package_loads_nothing_optional_or_slow():
    slow = "cvxpy", "pyomo", "dask", "matplotlib", "pymetis", "scipy.sparse.linalg"
    code = "import sys, scipy.sparse; old = set(sys.modules)\n"
    code += "import ipm_plugin; print(*set(sys.modules) - old)"
    assert not set(subprocess.check_output([sys.executable, "-c", code], text=True).split()) & set(slow)
