"""Checks that a wheel is typed, holds only ipm_plugin with every kernel, and solves on its own."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

SOLVE = """
import ipm_plugin as ipm, ipm_plugin.adapters.cvxpy, ipm_plugin.adapters.pyomo, os
assert os.path.realpath(ipm.__file__).startswith(os.getcwd())
assert ipm.solve(ipm.Problem(q=[1, 2], A=[[1, 1]], l=3, lb=0)).objective == 3
"""

with ZipFile(sys.argv[1]) as wheel, TemporaryDirectory() as folder:
    names = [name for name in wheel.namelist() if ".dist-info/" not in name]
    assert all(name.startswith("ipm_plugin/") for name in names), names
    assert "ipm_plugin/py.typed" in names
    for kernel in Path("ipm_plugin").rglob("*.pyx"):
        stem = kernel.with_suffix("").as_posix()
        assert any(name.startswith(f"{stem}.cp") for name in names), kernel
    wheel.extractall(folder)
    subprocess.run([sys.executable, "-c", SOLVE], cwd=folder, check=True)
print("The wheel built from the sdist is complete.")
