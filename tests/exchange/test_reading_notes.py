"""A reader says what it leaves out or assumes. Of two readings, an option chooses one."""

import json
import warnings
from contextlib import contextmanager
from pathlib import Path

import nir
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from scipy import io

import neuromorph as nm
from neuromorph.exchange.reading.grey import read_grey
from neuromorph.exchange.reading.inputs import read_samples

P = np.array([[1, 0, 1, 0, 0, 1], [0, 1, 0, 1, 1, 0], [1, 1, 0, 0, 1, 0]])
PICTURES = np.eye(4, 12, dtype=bool).reshape(4, 3, 4)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text, **options):
    Path("file.txt").write_text(text, "utf-8")
    return nm.DataFile("file.txt", **options)


def each(form, separator=","):
    rows = [separator.join(map(str, row)) for row in P]
    return "\n".join(form.format(row=row, k=k, name="ABC"[k]) for k, row in enumerate(rows))


@contextmanager
def noting(note):
    """Expect one note that points at this file, or none at all."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    assert [(w.category, w.filename) for w in caught] == [(nm.ReadNote, __file__)] * bool(note)
    assert not note or note in str(caught[0].message)


def steps(file, channels):
    return read_samples(file, {"x": (channels,)}, 1)[0]["x"]


def labels(file, samples=3):
    return read_samples(np.ones((samples, 2, 1)), {"x": (1,)}, 1, file).labels.tolist()


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (each("{row}"), None),
        ("a,b,c,d,e,f\n" + each("{row}"), None),
        (each("{row}\n"), None),
        (str(P), "brackets"),
        (str(P * 1.0), "brackets"),
        (repr(P.astype(np.uint8)), "brackets"),
        (repr(P > 0), "brackets"),
        (str([list(row) for row in P]), "brackets"),
        (np.array2string(P, max_line_width=9), "brackets"),
        (json.dumps(P.tolist()), "brackets"),
        (json.dumps({"patterns": P.tolist()}, indent=2), "brackets"),
        (json.dumps(dict(zip("ABC", P.tolist(), strict=True))), "as labels"),
        ("P = [\n" + each("  [{row}],  # {name}") + "\n]", "comments"),
        ("P = [" + each("{row};", " ") + "];", "brackets"),
        ("P = [" + each("{row}", " ") + "]", "brackets"),
        (each("({row})"), "brackets"),
        (each("{{{row}}},"), "brackets"),
        ("Patterns (3, 6)\n" + each("{row}"), "above the table"),
        (",".join(f"(0 {k})" for k in range(6)) + "\n" + each("{row}"), "for the header"),
        (each("{k}: [{row}]"), "as labels"),
        (each("{name}: [{row}]"), "as labels"),
        (each('{k},"[{row}]"'), "as labels"),
        (each("[{row}] {name}"), "as labels"),
        ("[,1] [,2] [,3] [,4] [,5] [,6]\n" + each("[{k},] {row}", " "), "as labels"),
        (each("{row} # {name}; 1, 2"), "'# A; 1, 2' in line 1"),
        (each("{row}#{name}"), "comments"),
        (each("{row} % {name} 1", " "), "comments"),
        (each("{row}\t// {name}", "\t"), "comments"),
        (each("{row} # {name}", ""), "comments"),
        (each("{name}: {row}"), "label that starts"),
        (each("{name}={row}"), "label that starts"),
        (each("pattern {k}: {row}"), "label that starts"),
        (each("{k}: {row}"), "label that starts"),
        (each("{name}: {row}", " "), "as labels"),
        (each("cell #{k},{row}"), "as labels"),
        (each("{k},{row}"), "as labels"),
        (each("{name},{k},{row}"), "as labels"),
        (each("{row},{name}"), "as labels"),
        ("a,b,c,d,e,f,target\n" + each("{row},1"), "'target'"),
        ("Session 3\n" + each("{row}"), "'Session 3' above"),
        ("# 1,1,1,0,0,0\n" + each("{row}"), "'1,1,1,0,0,0' above"),
        ("on,off,on,off,on,on\n" + each("{row}"), "for the header"),
        (each("{row}").replace("\n", "\n,,,,,\n", 1), "empty rows"),
        (each("{row}").replace("\n", "\n\n", 1), "blank lines"),
        (each("{row},"), "empty columns"),
        (pd.DataFrame(P, columns=np.arange(6.0)).to_csv(), "numbers the columns"),
        (pd.DataFrame(P).to_csv(), "numbers the columns"),
        (pd.DataFrame(P).to_csv(index=False), "numbers the columns"),
        (pd.DataFrame(P, index=[7, 2, 5]).to_csv(sep="\t"), "numbers the columns"),
        (pd.DataFrame(P).assign(label=[1, 0, 1]).to_csv(index=False), "'label'"),
        (pd.DataFrame(P).reset_index().to_csv(), "as labels"),
        (pd.DataFrame(P).to_string(), "numbers the columns"),
        (pd.DataFrame(P, columns=list("abcdef")).to_string(), "as labels"),
    ],
)
def test_patterns_keep_every_cell(text, note):
    with noting(note):
        assert_array_equal(nm.read_patterns(saved(text)), P)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (each("{row}").replace(",", " ", 5), "line 1.*looks like data"),
        (each("{row}").replace(",", ";", 5), "line 1.*looks like data"),
        (each("{row}", "\t").replace("\t", ",", 5), "line 1.*looks like data"),
        ("A: 1 0 1 0 0 1\n" + each("{row}"), "line 1.*looks like data"),
        ("NA,NA,NA,NA,NA,NA\n" + each("{row}"), "line 1, column 1"),
        ("#DIV/0!" + each("{row}")[1:], "line 1, column 1: '#DIV/0!'"),
        (each("{name} {row}"), "values with something beside"),
        (each("{row} {name}"), "values with something beside"),
        (each("{row};"), "no cell of line 1"),
        (each("<{row}>"), "values with something beside"),
        (each("{row}\\\\"), "values with something beside"),
        (each("{name}->{row}"), "values with something beside"),
        (each("[{row}] 1"), "values with something beside"),
        (each("{name},{row}") + "\nTotal,1,0,0,0,0,1", "line 4 is labelled 'Total'"),
        (str(np.eye(50, dtype=int)), "in place of some values"),
        (str(PICTURES * 1), "one table of rows"),
        (f"{P}\n{P}", "one table of rows"),
        ("[1,0,1]\n[1,,0]", "line 2, column 2"),
    ],
)
def test_patterns_that_would_lose_cells_are_refused(text, message):
    with pytest.raises(nm.ModelError, match=message):
        nm.read_patterns(saved(text))


@pytest.mark.parametrize(
    ("text", "option", "value", "expected"),
    [
        ("0,1,2\n3,4,5", "header", True, [[3, 4, 5]]),
        ("0,1,2\n3,4,5", "header", False, [[0, 1, 2], [3, 4, 5]]),
        ("7 8\n1,0\n0,1", "skip_rows", 1, [[1, 0], [0, 1]]),
        ("x1,x2,x3,won\n1,0,0,1", "skip_columns", "won", [[1, 0, 0]]),
        ("x1,x2,x3,won\n1,0,0,1", "skip_columns", [], [[1, 0, 0, 1]]),
        (",b\n1,0\n1,1\n0,1", "skip_columns", [], [[1, 0], [1, 1], [0, 1]]),
        ("A 1,1,0\nB 0,0,1", "skip_columns", 0, [[1, 0], [0, 1]]),
        ("1,234\t2\n3\t4", "decimal", ",", [[1.234, 2], [3, 4]]),
        ("1,234\t2\n3\t4", "decimal", ".", [[1234, 2], [3, 4]]),
        ("1.234;2,5\n3;4", "decimal", ",", [[1234, 2.5], [3, 4]]),
    ],
)
def test_the_error_names_the_option_that_decides(text, option, value, expected):
    with pytest.raises(nm.ModelError, match=f"{option}=.*--read"):
        read_grey(saved(text))
    with noting(None):
        assert read_grey(saved(text, **{option: value})).values.tolist() == expected


@pytest.mark.parametrize("channels", [1, 2, 3])
@pytest.mark.parametrize("kind", [int, float, bool])
@pytest.mark.parametrize("index", [True, False])
def test_inputs_from_pandas(channels, kind, index):
    x = np.random.default_rng(0).poisson(1, (8, channels)).astype(kind)
    text = pd.DataFrame(x).to_csv(index=index)
    if index or kind is not int:
        with noting("numbers the columns"):
            assert_array_equal(steps(saved(text), channels), x)
        return
    with pytest.raises(nm.ModelError, match="header=") if channels > 2 else noting("header=True"):
        steps(saved(text), channels)
    with noting(None):
        assert_array_equal(steps(saved(text, header=True), channels), x)


def test_the_graph_tells_row_numbers_from_a_ramp():
    file = saved("0,5,6\n1,7,8\n2,9,9\n3,4,4")
    with noting("as labels"):
        assert steps(file, 2)[:, 0].tolist() == [5, 7, 9, 4]
    with noting("counts the rows"):
        assert steps(file, 3)[:, 0].tolist() == [0, 1, 2, 3]


def test_a_column_of_times_is_no_silent_channel():
    text = "time,a,b\n0.0,5,6\n0.1,7,8"
    with pytest.raises(nm.ModelError, match="skip_columns="):
        steps(saved(text), 2)
    assert steps(saved(text, skip_columns="time"), 2).tolist() == [[5, 6], [7, 8]]
    with noting("'time' as data"):
        steps(saved(text), 3)


def test_one_channel_with_decimal_commas():
    with pytest.raises(nm.ModelError, match="decimal="):
        steps(saved("0,5\n1,25"), 1)
    assert steps(saved("0,5\n1,25", decimal=","), 1).tolist() == [[0.5], [1.25]]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("0\n2\n1", None),
        ("0,2,1", None),
        ("[0, 2, 1]", "brackets"),
        (pd.Series([0, 2, 1]).to_csv(), "numbers the columns"),
        ("file,label,fold\na.wav,0,1\nb.wav,2,1\nc.wav,1,2", "'file', 'fold'"),
    ],
)
def test_labels(text, note):
    with noting(note):
        assert labels(saved(text)) == [0, 2, 1]


@pytest.mark.parametrize(
    ("text", "options", "note"),
    [
        ("cell,time_ms\n3,12.5\n1,20", {}, None),
        ("Neuron ID   Time (ms)\n3  12.5\n1  20", {}, None),
        ("Neuron ID Spike time [s]\n3 0.0125\n1 0.02", {}, None),
        ("# cell,time_ms\n3 12.5\n1 20", {}, None),
        ("Neuron #,Time (mS)\n3,12.5\n1,20", {}, None),
        ("cell,time (milli-seconds)\n3,12.5\n1,20", {}, None),
        ("cell,time (0.1 ms)\n3,125\n1,200", {}, None),
        ("cell,time in 10 us\n3,1250\n1,2000", {}, None),
        ("cell,time\n,0.1 ms\n3,125\n1,200", {}, None),
        ("cell,t_ns\n3,12500000\n1,20000000", {}, None),
        ("cell,time_step\n3,125\n1,200", {"unit": "0.1 ms"}, None),
        ("cell,time (samples)\n3,12.5\n1,20", {"unit": "ms"}, "unit='0.1 ms'"),
        ("i,t,units\n3,0.0125,s\n1,0.02,s", {}, None),
        ("index,electrode,time_ms\n0,3,12.5\n1,1,20", {}, "left out the column 'index'"),
        ("id,size,time_ms\n3,0.5,12.5\n1,0.7,20", {}, "left out the column 'size'"),
        ("time_ms,cell,\n12.5,3,0\n20,1,1", {}, "left out column 2"),
        ("neuron,channel,time_ms\n3,7,12.5\n1,7,20", {}, "left out the column 'channel'"),
        ("index,fibre,time_ms\n0,3,12.5\n1,1,20", {"cell_column": "fibre"}, "'index'"),
        ("# NEST version: 3.8\nsender\ttime_ms\n3\t12.500\n1\t20.000", {}, "first_cell="),
        ("sender\ttime_ms\n4\t12.500\n2\t20.000", {"first_cell": 1}, None),
        ("3\t12.500\t\n1\t20.000\t", {"unit": "ms"}, "whole numbers of column 0"),
        ("[(3, 12.5), (1, 20.0)]", {"unit": "ms"}, "brackets"),
        ("125 3\n200 1", {"unit": "0.1 ms", "time_column": 0}, None),
        ("9 3 12.5\n9 1 20", {"unit": "ms", "cell_column": 1, "time_column": -1}, None),
        ("0,1\n3,12.5\n1,20.0", {"unit": "ms"}, "numbers the columns"),
        (",0,1\n0,3,12.5\n1,1,20.0", {"unit": "ms"}, "numbers of the rows"),
        ("trial,population,cell,t_ms\n0,E # 1,3,12.5\n0,E # 1,1,20", {"population": "E # 1"}, None),
    ],
)
def test_spike_columns_and_units(text, options, note):
    with noting(note):
        spikes = nm.read_spikes(saved(text), **options)
    assert (spikes.indices.tolist(), spikes.times.tolist()) == ([3, 1], [12.5, 20])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("index,fibre,time_ms\n0,3,12.5\n1,1,20", {}, "may number the rows.*cell_column="),
        ("unit,channel,time_ms\n0,3,12.5", {}, "cell_column="),
        (",time_ms\n0,12.5\n1,20", {}, r"cell_column=, or skip_columns=\[0\]"),
        ("sender\ttime_step\ttime_offset\n1\t125\t0.0", {}, "time_column="),
        ("cell,time (ms x 10)\n1,125", {}, "unit of .* is unclear"),
        ("cell,time (1/10 ms)\n1,125", {}, "unit of .* is unclear"),
        ("cell,time (?s)\n1,125", {}, "unit of .* is unclear"),
        ("cell,time (0.1 ms)\n1,125", {"unit": "ms"}, "Make them agree"),
        ("cell,time,unit\n1,2,s\n1,3,ms", {}, "Use one throughout"),
        ("0,1\n2,12.5\n3,20.2", {"unit": "ms"}, "header="),
        ("0\n12.5\n20.2", {"unit": "ms"}, "header="),
        ("cell,time_ms\n1,2", {"cell_column": 2}, "no column 2"),
        ("cell,time_ms\n1,2", {"time_column": "tim_ms"}, "Did you mean 'time_ms'"),
        ("cell,time_ms\n1,2", {"unit": "0 ms"}, "no unit of time"),
        ("cell,time_ms\n1,2", {"header": 0}, "True or False"),
    ],
)
def test_unclear_spikes(text, options, message):
    with pytest.raises(nm.ModelError, match=message):
        nm.read_spikes(saved(text), **options)


def test_arrays_that_are_left_out_are_named():
    np.savez("a.npz", x=P, extra=[7, 8, 9])
    with noting("left out 'extra'"):
        assert_array_equal(nm.read_patterns("a.npz"), P)
    io.savemat("b.mat", {"x": P, "more": {"y": P}})
    with noting("left out 'more'"):
        assert_array_equal(nm.read_patterns("b.mat"), P)
    np.savez("c.npz", i=[3, 1], t=[0.5, 1], count=[0, 1, 0, 1], units="s")
    with noting("'count'"):
        assert nm.read_spikes("c.npz").times.tolist() == [500, 1000]


def test_no_picture_is_skipped_in_silence():
    folder, images = Path("set"), [Image.fromarray(p).convert("L") for p in PICTURES]
    (folder / "more").mkdir(parents=True)
    (folder / "5.heic").write_bytes(b"\0\0\0\x18ftypheic")
    images[0].save(folder / "1.tga")
    images[1].save(folder / "2", "PNG")
    images[2].save(folder / "3.tif", save_all=True, append_images=images[3:])
    for note in ("left out '5.heic', 'more/'", "each frame of '3.tif'"):
        with noting(note):
            assert_array_equal(nm.read_patterns(folder), PICTURES.reshape(4, -1))
    with noting(None):
        assert_array_equal(nm.read_patterns(folder / "2"), PICTURES[1].reshape(1, -1))


def test_a_close_call_between_ink_and_paper_is_noted():
    Image.fromarray(np.arange(12).reshape(3, 4) < 5).save("bold.png")
    with noting("ink='dark'"):
        assert nm.read_patterns("bold.png").sum() == 5


def test_options_and_notes_on_the_command_line(cli):
    nir.write("m.nir", nir.NIRGraph.from_list(nir.Linear(np.eye(3))))
    Path("x.csv").write_text("0,1,2\n3,4,5\n1,1,1\n")
    Path("y.csv").write_text("0\n2\n")
    run = ["run", "m.nir", "--dt", 1, "--input", "x.csv"]
    status, data, _ = cli(*run)
    assert status == 2
    assert "header=True" in data["error"]
    assert cli(*run, "--read", "header=false")[1]["spike_counts"] == {"output": [4, 6, 8]}
    np.save("x.npy", np.eye(3)[None, 2:])
    test_set = ["run", "m.nir", "--dt", 1, "--input", "x.npy", "--labels", "y.csv"]
    assert "--read-labels header=True" in cli(*test_set)[1]["error"]
    assert cli(*test_set, "--read-labels", "header=True")[1]["accuracy"] == 1
    assert "Did you mean 'header'" in cli(*run, "--read", "heder=1")[1]["error"]

    Path("p.csv").write_text("Mine\n9,2,2\n2,2,9\n")
    Path("net.py").write_text(
        "import neuromorph as nm\n"
        "def build(patterns):\n"
        "    raise nm.ModelError(str((nm.read_patterns(patterns) * 1).tolist()))\n"
    )
    _, data, err = cli("run", "net.py", "--patterns", "p.csv", "--read", "threshold=5")
    assert "[[1, 0, 0], [0, 0, 1]]" in data["error"]
    assert "left out 'Mine'" in err
