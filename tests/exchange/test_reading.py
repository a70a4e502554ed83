"""Files as people save them give the clean result, or an error that names the cause."""

import warnings
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy import io, sparse

import neuromorph as nm
from neuromorph.exchange.reading.grey import read_grey
from neuromorph.exchange.reading.inputs import read_samples
from neuromorph.networks.memory import completion

pytestmark = pytest.mark.filterwarnings("ignore::neuromorph.errors.ReadNote")

PATTERNS = np.array([[1, 0, 0, 1], [0, 1, 1, 0], [0, 0, 1, 0]])
PICTURES = np.eye(3, 12, dtype=bool).reshape(3, 3, 4)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "file.csv"

    def save(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return path

    return save


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp850"]),
    separator=st.sampled_from([",", ", ", ";", "\t", "   ", "|"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    words=st.sampled_from([("0", "1"), ("-1", "+1"), ("FALSE", "True"), ('"0,0"', '"1,0"')]),
    extras=st.sets(st.sampled_from(["title", "header", "labels"])),
)
def test_any_mix_of_habits(saved, encoding, separator, newline, words, extras):
    rows = [["Müller"] * ("labels" in extras) + [words[x] for x in row] for row in PATTERNS]
    header = [[f"é{k}" for k in range(len(rows[0]))]] * ("header" in extras)
    lines = ["Session 3"] * ("title" in extras) + [separator.join(r) for r in header + rows]
    assert_array_equal(nm.read_patterns(saved(newline.join(lines), encoding)), PATTERNS)


@pytest.mark.parametrize(
    "text",
    [
        "1001\n0110\n0010",
        "name,pattern\na,1001\nb,0110\nc,0010",
        "first 1001\nsecond 0110\nthird 0010",
        ",0,1,2,3\n0,1,0,0,1\n1,0,1,1,0\n2,0,0,1,0",
        "0,1,2,3\n1,0,0,1\n0,1,1,0\n0,0,1,0",
        '"V1" "V2" "V3" "V4"\n"1" 1 0 0 1\n"2" 0 1 1 0\n"3" 0 0 1 0',
        "a,b,c,d,class\n1,0,0,1,0\n0,1,1,0,1\n0,0,1,0,1",
        "sep=;\n;;;;\n;1,0;0;0;1;\n;0;1;1;0;\n# a note\n;0;0;1;0;",
        "1 \u22121 \u22121 1\n-1 1 1 -1\n-1 -1 1 -1",
    ],
)
def test_layouts(saved, text):
    assert_array_equal(nm.read_patterns(saved(text)), PATTERNS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,O,0\n0,1,0\n0,0,1", "line 1, column 2: 'O'"),
        ("l,0,1\n0,1,0\n0,0,1", "line 1, column 1: 'l'"),
        ("a,1,0\nb,0,1,0\nc,0,0,1", "line 2 has 4 values"),
        ("1,,0\n0,,1", "line 1, column 2"),
        ("1001\n110", "leading zeros"),
        ("a,1,0\n#b,0,1", "line 2 starts like a comment"),
        ("yes,no\nno,yes", "empty of numbers"),
        ("\0\0\0\0", "not text"),
    ],
)
def test_no_row_is_lost_silently(saved, text, message):
    with pytest.raises(nm.ModelError, match=message):
        nm.read_patterns(saved(text))


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.XLSX"
    for row in [["Patterns"], [], *([None, "x", *map(bool, row)] for row in PATTERNS)]:
        book.active.append(row)
    book.create_sheet("notes").append(["Only words"])
    book.save(path)
    assert_array_equal(nm.read_patterns(path), PATTERNS)
    book.create_sheet("more").append([0, 1])
    book.save(path)
    assert nm.read_patterns(path, name="more").tolist() == [[False, True]]
    with pytest.raises(nm.ModelError, match="'Sheet', 'more'"):
        nm.read_patterns(path)


def test_numpy_and_matlab(tmp_path):
    np.savez(tmp_path / "a.npz", x=PATTERNS, labels=[7, 8, 9])
    io.savemat(tmp_path / "b.mat", {"x": PATTERNS, "n": 3, "note": "text"})
    io.savemat(tmp_path / "c.mat", {"x": sparse.csc_matrix(PATTERNS * 1.0)})
    with h5py.File(tmp_path / "d.mat", "w", userblock_size=512) as file:
        file["x"] = PATTERNS.T
    for path in tmp_path.iterdir():
        assert_array_equal(nm.read_patterns(path), PATTERNS)
    io.savemat(path := tmp_path / "stack.mat", {"x": np.moveaxis(PICTURES, 0, -1)})
    assert_array_equal(nm.read_patterns(path, axis=-1), PICTURES.reshape(3, -1))
    with pytest.raises(nm.ModelError, match="axis="):
        nm.read_patterns(path)
    np.savez(path := tmp_path / "two.npz", x=PATTERNS, y=PATTERNS)
    with pytest.raises(nm.ModelError, match="name="):
        nm.read_patterns(path)


@pytest.mark.parametrize("suffix", [".xlsx", ".npy", ".npz", ".mat", ".png"])
def test_damaged_files(tmp_path, suffix):
    (path := tmp_path / f"file{suffix}").write_bytes(b"PK\3\4" + bytes(range(200)))
    with pytest.raises(nm.ModelError, match="Cannot read"):
        nm.read_patterns(path)


@pytest.mark.parametrize(
    "draw",
    [
        lambda on: on,
        lambda on: np.where(on, 30, 220).astype(np.uint8),
        lambda on: np.where(on, 60000, 1000).astype(np.uint16),
        lambda on: (on[..., None] * [0, 0, 0, 255]).astype(np.uint8),
    ],
    ids=["white on black", "dark on light", "16 bits", "black on nothing"],
)
def test_folders_of_images(tmp_path, draw):
    for name, picture in zip(["a1.png", "A2.PNG", "a10.tif"], PICTURES, strict=True):
        Image.fromarray(draw(picture)).save(tmp_path / name)
    for litter in ("Thumbs.db", "._a1.png"):
        (tmp_path / litter).write_text("?")
    assert_array_equal(nm.read_patterns(tmp_path), PICTURES.reshape(3, -1))


def test_grey_images(tmp_path):
    ramp = np.arange(0, 240, 20, dtype=np.uint8)
    Image.fromarray(ramp.reshape(3, 4)).save(tmp_path / "ramp.png")
    grey = read_grey(tmp_path)
    assert grey.shape == (3, 4)
    assert_allclose(grey.values, [ramp / 255])
    assert_array_equal(nm.read_patterns(tmp_path, threshold=0.6, ink="dark"), [ramp < 153])
    for options, message in (({}, "mid-grey"), ({"threshold": 0.43}, "ink=")):
        with pytest.raises(nm.ModelError, match=message):
            nm.read_patterns(tmp_path, **options)
    Image.new("L", (5, 5)).save(tmp_path / "square.png")
    with pytest.raises(nm.ModelError, match="has 5 x 5 pixels"):
        read_grey(tmp_path)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("cell,time_ms\n3,12.5\n0,1020", {}),
        ("Day 2\nTime (s);Neuron ID;note\n0,0125;3;a\n1,02;0;b", {}),
        ("t [µs]\tunit\n12500\t3\n1020000\t0", {}),
        ("# sender time_ms\n3 12.5\n0 1020", {}),
        ("neuron,time\n,ms\n3,12.5\n0,1020", {}),
        ("index,neuronId,spikeTime\n0,3,12.5\n1,0,1020", {"unit": "ms"}),
        ("cell,t_ms,note\n3,12.5,odd\n0,1020,", {}),
        ("cell;t_ms\n3;12,5\n0;1.020,00", {}),
        ('cell,t_ms\n3,12.5\n0,"1,020.00"', {}),
        ("0.0125 3\n1.02 0", {"unit": "s"}),
        ("trial,cell,t_ms\n0,1,1\n1,3,12.5\n1,0,1020", {"trial": 1}),
    ],
)
def test_spike_tables(saved, text, options):
    spikes = nm.read_spikes(saved(text, "cp1252"), **options)
    assert (spikes.indices.tolist(), spikes.times.tolist()) == ([3, 0], [12.5, 1020])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("cell,time\n1,2", {}, "does not give the unit"),
        ("cell,time_s\n1,2", {"unit": "ms"}, "Make them agree"),
        ("1,2\n3,4", {"unit": "ms"}, "no header"),
        ("cell,time\n1,\n2,", {"unit": "ms"}, "line 2, column 2"),
        ("", {}, "is empty"),
        ("who,time_ms\n1,2", {}, "hold the cells"),
        ("cell\ttime_ms\n1\t1,234", {}, "line 2.*thousands"),
        ("cell;time_ms\n1;1.234\n1;2,5", {}, "line 3.*thousands"),
        ("cell,time_ms\n1,-2", {}, "file.csv.*0 or more"),
        ("population,cell,time_ms\nA,1,2\nB,1,2", {}, "populations A, B"),
        ("cell,time_ms\n1,2", {"trial": 0}, "no column 'trial'"),
    ],
)
def test_unclear_spike_tables(saved, text, options, message):
    with pytest.raises(nm.ModelError, match=message):
        nm.read_spikes(saved(text), **options)


def test_spike_arrays(tmp_path):
    cells, times = [3, 0, 1], [0.5, 1, 2]
    np.save(tmp_path / "a.npy", [cells, times])
    np.save(tmp_path / "b.npy", np.rec.fromarrays([times, cells], names="t,i"))
    io.savemat(tmp_path / "c.mat", {"spike_times": times, "cluster": cells, "rate": 30000})
    for path in tmp_path.iterdir():
        spikes = nm.read_spikes(path, unit="s")
        assert (spikes.indices.tolist(), spikes.times.tolist()) == (cells, [500, 1000, 2000])


@pytest.mark.parametrize("file", ["out.csv", "out.npz"])
def test_it_reads_what_run_writes(cli, file):
    from neuromorph.networks.decision import decision

    assert cli("run", "decision", "--set", "pool_size=8", "--trials", 2, "--out", file)[0] == 0
    spikes = nm.read_spikes(file, population="B", trial=1)
    assert spikes.times.size
    expected = nm.simulate(decision(pool_size=8), trials=2).spikes("B", trial=1)
    assert_array_equal((spikes.indices, spikes.times), expected)


@pytest.mark.parametrize("text", ["a;b\n0,5;1\n1;2", ",a,b\n0,0.5,1\n1,1,2"])
def test_the_input_of_a_nir_graph_is_a_table_too(saved, text):
    assert read_samples(saved(text, "utf-16"), {"in": (2,)}, 1)[0]["in"].tolist() == [
        [0.5, 1],
        [1, 2],
    ]


@pytest.mark.parametrize(
    ("rule", "stored", "density", "flips", "advice"),
    [
        ("projection", 8, 0.15, None, None),
        ("projection", 8, 0.2, 0.1, None),
        ("covariance", 20, 0.1, None, "one size"),
        ("projection", 8, 0.85, None, "dense"),
        ("projection", 150, 0.15, None, "store fewer"),
        ("covariance", 8, 0.5, None, "dense"),
        ("covariance", 8, 0.2, 0.1, "alike.*rule='projection'"),
    ],
)
def test_the_warning_foretells_what_the_spikes_do(rule, stored, density, flips, advice):
    rng = np.random.default_rng(0)
    patterns = rng.random((stored, 256)) < density
    if flips:
        patterns = patterns[0] ^ (rng.random(patterns.shape) < flips)
    with pytest.warns(nm.PatternWarning, match=advice) if advice else warnings.catch_warnings():
        warnings.simplefilter("always" if advice else "error")
        task = completion(patterns, rule=rule)
    recalled = task.measure(nm.simulate(task, trials=16))["recalled"].mean()
    assert (recalled < 0.9) == bool(advice)


@pytest.mark.filterwarnings("error")
def test_sparse_patterns_of_one_size_suit_the_covariance_rule():
    patterns = np.random.default_rng(0).random((10, 256)).argsort(axis=1) < 24
    task = completion(patterns, rule="covariance")
    assert task.measure(nm.simulate(task))["recalled"].all()


def workbook(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("read", "rows", "cell"),
    [
        (nm.read_patterns, [[1, 0], [], [0, 1], ["=1-A1", "=1-B1"]], "A4"),
        (nm.read_patterns, [[1, 0, "=1-A1"], [0, 1, "=1-A2"]], "C1"),
        (nm.read_patterns, [["=1", "=0"]], "A1"),
        (nm.read_spikes, [["cell", "time_ms"], [0, 1], ["=A2", "=B2+1"]], "A3"),
        (nm.read_spikes, [["cell", "time_ms"], [0, 1], [0, "=B2+1"]], "B3"),
    ],
)
def test_a_formula_without_a_value_is_refused(tmp_path, read, rows, cell):
    with pytest.raises(nm.ModelError, match=f"Cell {cell} .* without a saved value. Open"):
        read(workbook(tmp_path / "f.xlsx", rows))


def test_formulas_that_are_saved_or_not_needed_do_no_harm(tmp_path):
    path = workbook(tmp_path / "f.xlsx", [["cell", "time_ms", "sum"], [0, 1, "=A2+B2"]])
    assert nm.read_spikes(path).times.tolist() == [1]
    for column in ("sum", 2):
        assert nm.read_patterns(path, skip_columns=column).tolist() == [[False, True]]
    workbook(path, [[0, "=1", '=""']])
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as new:
        for name in old.namelist():
            text = old.read(name).replace(b"<f>1</f>", b"<f>1</f><v>1</v>")
            new.writestr(name, text.replace(b'r="C1"', b'r="C1" t="str"'))
    assert nm.read_patterns(tmp_path / "saved.xlsx").tolist() == [[False, True]]


@pytest.mark.parametrize("shape", [(24,), (12, 2), (2, 12)])
def test_a_raster_is_no_list_of_times(tmp_path, shape):
    np.save(path := tmp_path / "raster.npy", (np.arange(24) % 3 == 0).reshape(shape))
    with pytest.raises(nm.ModelError, match=r"raster.*np\.nonzero"):
        nm.read_spikes(path, unit="ms")


@pytest.mark.filterwarnings("error::neuromorph.errors.GridWarning")
def test_seconds_in_float32_are_on_the_grid(tmp_path):
    np.savez(path := tmp_path / "single.npz", i=[0], time_s=np.float32([0.7]))
    net = nm.Network(dt=0.1)
    net.source("s", 1, nm.read_spikes(path))
    net.population("c", 1, nm.LIF())
    assert_allclose(nm.simulate(net, 800).spikes("s")[1], [700], rtol=1e-12)
