"""A long table is read in blocks, and gives what was written whichever parser takes a block."""

import csv

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import neuromorph as nm
from neuromorph.exchange import spike_csv
from neuromorph.exchange.reading import table, text

pytestmark = pytest.mark.filterwarnings("ignore::neuromorph.errors.ReadNote")

ROWS = 600
CELLS = np.random.default_rng(0).integers(50, size=ROWS)
TIMES = (np.random.default_rng(1).random(ROWS) * 2000).round(9)


@pytest.fixture(autouse=True)
def by_pandas(monkeypatch):
    """Make the blocks small, and count the rows that pandas reads."""
    monkeypatch.setattr(text, "HEAD_ROWS", 30)
    monkeypatch.setattr(text, "BLOCK", 3000)
    monkeypatch.setattr(table, "_WORTH_PANDAS", 0)
    counts, original = [], table.from_plain_text

    def counting(*arguments):
        block = original(*arguments)
        counts.append(len(block.lines) if block else 0)
        return block

    monkeypatch.setattr(table, "from_plain_text", counting)
    return counts


def spike_file(folder, form="{},{}", changed=None):
    lines = [form.format(*row) for row in [("cell", "t_ms"), *zip(CELLS, TIMES, strict=True)]]
    if ";" in form:
        lines = [line.replace(".", ",") for line in lines]
    for line, new in (changed or {}).items():
        lines[line - 1] = new
    (path := folder / "spikes.csv").write_text("\n".join(lines), "utf-8")
    return path


@pytest.mark.parametrize(
    "form",
    ["{},{}", "{};{}", " {}   {}", "{}\t{}\t", ",{},{},,", '"{}","{}"', "{},{}\n", "{},{},é"],
)
def test_plain_files_go_through_pandas(tmp_path, by_pandas, form):
    spikes = nm.read_spikes(spike_file(tmp_path, form))
    assert_array_equal((spikes.indices, spikes.times), (CELLS, TIMES))
    assert sum(by_pandas) > 0.8 * ROWS


@pytest.mark.parametrize("line", ["7,1.5 # late", "\u22120,\uff11.5", '7,"1.5"', "7 , 1.5,"])
def test_an_odd_row_far_down_is_read(tmp_path, line):
    spikes = nm.read_spikes(spike_file(tmp_path, changed={400: line}))
    assert_array_equal(spikes.times, np.where(np.arange(ROWS) == 398, 1.5, TIMES))


@pytest.mark.parametrize(
    ("form", "line"),
    [
        *(
            ("{},{}", x)
            for x in ["7", "7,", "7,1,2", "7,NA", "7,inf", "7,1.5x", "#7,1.5", '7,"1,5"']
        ),
        ("{};{}", "7;1.234"),
        ("{},{}", "x,1.5"),
        ("{},{}\n", "x,1.5"),
        ("{},{},a", "7,1.5"),
        ("{},{}\n", "7,x"),
        (",{},{}", "5,7,1.5"),
    ],
)
def test_a_fault_far_down_is_named_by_its_line(tmp_path, form, line):
    with pytest.raises(nm.ModelError, match=f"line {799 if form[-1] == chr(10) else 400}\\b"):
        nm.read_spikes(spike_file(tmp_path, form, {400: line}))


@pytest.mark.parametrize("form", ["{}{}{}{}", "{},{},{},{}", "[{}, {},\n {}, {}]"])
def test_long_files_of_patterns(tmp_path, form):
    patterns = np.eye(4, dtype=int)[CELLS % 4]
    (path := tmp_path / "p.txt").write_text("\n".join(form.format(*row) for row in patterns))
    assert_array_equal(nm.read_patterns(path), patterns)


def test_spikes_are_written_in_chunks(tmp_path, monkeypatch):
    monkeypatch.setattr("neuromorph.run.trial._PIECE", 7)
    net, names = nm.Network(dt=0.1), ['a, "b"', "2"]
    for name in names:
        net.population(name, 5, nm.LIF(current=[0, 500, 900, 2000, 9000]))
    result = nm.simulate(net, 100, trials=2)
    spike_csv.write_csv(path := tmp_path / "s.csv", result)
    with path.open(newline="") as file:
        rows = [(int(a), b, int(c), float(d)) for a, b, c, d in list(csv.reader(file))[1:]]
    assert len(rows) > 100
    assert rows == [
        (trial.number, name, cell, round(time, 9))
        for trial in result
        for name in names
        for cell, time in zip(*trial.spikes(name), strict=True)
    ]
    for name in names:
        back = nm.read_spikes(path, population=name, trial=1)
        assert_array_equal(back.indices, result.spikes(name, trial=1)[0])
