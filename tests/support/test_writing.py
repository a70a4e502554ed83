"""Every writer treats names, links and modes alike, and survives a full disk."""

import os
import stat
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import neuromorph as nm
from neuromorph.display.page import Page
from neuromorph.support.writing import replacing, writable
from neuromorph.sweeping import write_csv

pytestmark = pytest.mark.skipif(os.name != "posix", reason="It needs links, modes and limits.")


def network():
    net = nm.Network(dt=1)
    cells = net.population("cells", 2, nm.LIF())
    net.project(net.source("noise", 2, nm.Poisson(100)), cells, nm.Current(tau=5), 1)
    return net


WRITERS = {
    "a.h5": lambda path: nm.save(network(), path),
    "a.nir": lambda path: nm.export(network(), path),
    "a.py": lambda path: nm.export(network(), path, consumer="pynn"),
    "a.npz": lambda path: nm.export(network(), "b.nir", inputs=path, duration=5),
    "a.csv": lambda path: write_csv(pd.DataFrame({"x": [1]}), path),
    "a.html": lambda path: Page("title", None, []).write(path),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))


@pytest.mark.parametrize("name", WRITERS)
def test_a_tilde_is_the_home_folder(name):
    WRITERS[name](f"~/new/{name}")
    assert Path("home/new", name).stat().st_size
    assert not Path("~").exists()


def test_what_was_written_to_the_home_folder_is_read_from_there():
    nm.save(network(), "~/a.h5")
    nm.export(nm.load("~/a.h5"), "~/a.nir")
    assert nm.provenance("~/a.h5")["kind"] == "network"
    assert nm.from_nir("~/a.nir").dt == 1
    assert nm.save(network(), "~no such user.h5") == Path("~no such user.h5")


@pytest.mark.parametrize("name", WRITERS)
def test_a_link_a_mode_and_an_owner_are_kept(name):
    (real := Path("real")).write_text("old")
    real.chmod(0o640)
    if os.geteuid() == 0:
        os.chown(real, 1234, 5678)
    before = real.stat()
    Path(name).symlink_to(real)
    WRITERS[name](name)
    assert Path(name).is_symlink()
    assert real.read_bytes() != b"old"
    after = real.stat()
    assert stat.S_IMODE(after.st_mode) == 0o640
    assert (after.st_uid, after.st_gid) == (before.st_uid, before.st_gid)


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("plain/a", "Not a directory"),
        ("folder", "it is a folder"),
        ("pipe", "no ordinary file"),
        ("loop", "symbolic links"),
        ("x" * 300, "too long"),
        (f"new/{'x' * 300}/a", "too long"),
    ],
)
def test_a_bad_name_is_refused_and_nothing_is_touched(name, reason):
    Path("plain").touch()
    Path("folder").mkdir()
    os.mkfifo("pipe")
    Path("loop").symlink_to("loop")
    with pytest.raises(nm.ModelError, match=f"Cannot write.*{reason}"):
        writable(name)
    assert writable("new/deep/a") == Path("new/deep/a")
    assert sorted(map(str, Path().rglob("*"))) == ["folder", "loop", "pipe", "plain"]


def test_a_read_only_file_is_replaced_only_by_someone_who_may_write_to_it():
    (path := Path("a.h5")).write_text("old")
    path.chmod(0o444)
    if os.access(path, os.W_OK):
        assert stat.S_IMODE(nm.save(network(), path).stat().st_mode) == 0o444
    else:
        with pytest.raises(nm.ModelError, match="read-only"):
            nm.save(network(), path)


def test_a_failed_write_makes_no_folder():
    with pytest.raises(ZeroDivisionError), replacing("new/a") as draft:
        draft.write_text(str(1 / 0))
    assert not list(Path().iterdir())


def test_an_export_replaces_all_its_files_or_none():
    nm.export(network(), "a.py", consumer="pynn")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    with pytest.raises(nm.ModelError, match="fewer or shorter"):
        nm.export(nm.Task(network(), 1e9), "a.py", consumer="pynn", inputs="b.npz")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_full_disk_is_an_error_wherever_it_strikes():
    script = """
import pathlib, resource, numpy as np, neuromorph as nm
net = nm.Network(dt=1)
cells = net.population("cells", 200, nm.LIF())
net.project(cells, cells, nm.Current(tau=5), np.random.default_rng(0).random((200, 200)))
net.project(net.source("noise", 2, nm.Poisson(1)), cells, nm.Current(tau=5), 1)
most = resource.getrlimit(resource.RLIMIT_FSIZE)[1]
for write, name in [(nm.save, "a.h5"), (nm.export, "a.nir")]:
    resource.setrlimit(resource.RLIMIT_FSIZE, (most, most))
    whole = write(net, name).read_bytes()
    for size in [100, 600, 3000, 20000, len(whole) // 2, len(whole) - 100]:
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, most))
        try:
            write(net, name)
        except nm.ModelError as error:
            print(error)
        assert pathlib.Path(name).read_bytes() == whole
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.count("File too large. Make room") == 12
    assert sorted(map(str, Path().iterdir())) == ["a.h5", "a.nir"]


@pytest.mark.slow
def test_ctrl_c_inside_hdf5_leaves_the_earlier_file():
    script = """
import signal, neuromorph as nm
from neuromorph.exchange.storage.sink import Sink
def write(sink, data, write=Sink.write):
    signal.raise_signal(signal.SIGINT)
    return write(sink, data)
Sink.write = write
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    nm.save(nm.Network(), "a.h5")
except KeyboardInterrupt:
    print(signal.getsignal(signal.SIGINT) is signal.default_int_handler)
"""
    Path("a.h5").write_text("old")
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "True\n", "")
    assert [path.read_text() for path in Path().iterdir()] == ["old"]
