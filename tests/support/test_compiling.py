"""Kernels are cached where they can be, and work where they cannot."""

import os
import subprocess
import sys

KERNEL = """
from neuromorph.support.jit import cached

print(cached(lambda x: x + 1)(1))
"""


def run(folder, **variables):
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | variables
    command = [sys.executable, folder / "kernel.py"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert done.stdout == "2\n"
    return done.stderr


def test_a_read_only_install_compiles_once_and_says_so(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    (tmp_path / "__pycache__").touch()  # Not even root can make a folder of this.
    assert "Compiling" in run(tmp_path, XDG_CACHE_HOME=str(tmp_path / "cache"))
    assert run(tmp_path, XDG_CACHE_HOME=str(tmp_path / "cache")) == ""
    assert "NUMBA_CACHE_DIR" in run(tmp_path, XDG_CACHE_HOME=str(tmp_path / "__pycache__"))
