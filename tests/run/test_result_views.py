"""Results as tables, as Neo objects and as plots."""

import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import neuromorph as nm
from neuromorph.analysis import interval_cv, overlap, overlap_course, plots

PATTERNS = [[1, 1, 0, 0], [0, 0, 1, 1]]


@pytest.fixture(scope="module")
def task():
    net = nm.Network(dt=0.5)
    source = net.source("in", 4, nm.Poisson(0))
    cells, quiet = net.population("cells", 4, nm.LIF()), net.population("_$^$", 2, nm.LIF())
    net.project(source, cells, nm.Current(5), 30, nm.OneToOne(), name="drive")
    net.project(cells[:2], cells, nm.Jump(), 0.5, plasticity=nm.STDP(), name="loop")
    net.project(cells, quiet, nm.Conductance(5, reversal=-80), 1)
    net.record(cells, every=5)
    net.record(cells[[2, 0]])
    net.record(quiet, "i_syn")
    net.record_weights("loop", every=40)
    conditions = [
        nm.Condition(name, {"in": nm.Poisson(rate)}, {"rate": rate, "spikes": name, "all": [1]})
        for name, rate in (("=1+1", 2500), ("none", 0))
    ]
    return nm.Task(
        net,
        200,
        conditions=conditions,
        readout=lambda trial: {"spikes": len(trial.events()[0]), "trial": None},
    )


@pytest.fixture(scope="module")
def result(task):
    return nm.simulate(task, trials=[4, 1, 2])


@pytest.fixture
def ax():
    return Figure().subplots()


def test_samples_have_times(result):
    cells = result.trial().network["cells"]
    assert list(result.trace_times(cells)) == list(range(0, 200, 5))
    assert np.array_equal(result.trace_times(cells[0]), result.times)
    assert np.array_equal(result.trace(cells[0])[::10], result.trace(cells)[:, :1])
    assert list(result.weight_times("loop")) == [0, 40, 80, 120, 160, 200]


def test_spikes_as_a_table(result):
    table = result.to_pandas()
    assert list(table) == ["trial", "condition", "population", "cell", "time_ms"]
    counts = table.groupby(["condition", "population"], observed=False).size()
    assert counts["none", "cells"] == counts["=1+1", "_$^$"] == 0
    assert counts["=1+1", "cells"] == sum(len(trial.events()[0]) for trial in result) > 50
    rows = result.to_pandas("cells", "in").query("trial == 2 and population == 'in'")
    assert np.array_equal(rows[["cell", "time_ms"]].T, result.spikes("in", trial=2))
    assert result.to_pandas("_$^$").empty
    with pytest.raises(nm.ModelError, match="whole population"):
        result.to_pandas(result.trial().network["cells"][:2])


def test_measures_as_a_table(task, result):
    table = task.to_pandas(result)
    assert list(table.index) == [(4, "=1+1"), (1, "none"), (2, "=1+1")]
    assert list(table) == ["rate", "spikes (label)", "spikes", "trial"]
    assert list(table["spikes"]) == [len(trial.events()[0]) for trial in result]
    assert list(table["rate"]) == [2500, 0, 2500]


@pytest.mark.slow
def test_neo_holds_every_cell_and_recording(result):
    first, silent, _ = result.to_neo().segments
    assert (first.annotations["trial"], first.annotations["condition"]) == (4, "=1+1")
    assert [len(train) for train in silent.spiketrains] == [0] * 6
    coarse, fine, current = first.analogsignals
    assert np.allclose(coarse.times.rescale("ms").magnitude, result.trace_times("cells"))
    assert np.array_equal(coarse.rescale("mV").magnitude, result.trace("cells"))
    assert (list(fine.array_annotations["cell"]), fine.shape) == ([2, 0], (400, 2))
    assert str(current.dimensionality) == "pA"


@pytest.mark.slow
def test_elephant_measures_what_we_do(result):
    from elephant import statistics
    from quantities import ms

    trains = list(result.to_neo("cells").segments[0].spiketrains)
    rates = [statistics.mean_firing_rate(train).rescale("Hz").item() for train in trains]
    assert rates == pytest.approx(result.rates("cells"))
    cv = np.mean([statistics.cv(statistics.isi(train).magnitude) for train in trains])
    assert cv == pytest.approx(interval_cv(*result.spikes("cells")))
    counts = statistics.time_histogram(trains, 50 * ms).magnitude.ravel()
    assert list(counts) == [
        result.spike_counts("cells", t, t + 50).sum() for t in range(0, 200, 50)
    ]


def test_without_neo_the_error_names_the_extra(result, monkeypatch):
    monkeypatch.setitem(sys.modules, "neo", None)
    monkeypatch.delitem(sys.modules, "neuromorph.run.neo_blocks", raising=False)
    with pytest.raises(nm.UnavailableError, match="extra 'neo'"):
        result.to_neo()


@settings(max_examples=10)
@given(step=st.integers(0, 399), width=st.integers(1, 500))
def test_the_course_of_overlaps_is_that_of_counts_in_a_window(result, step, width):
    counts = result.spike_counts("cells", max(step + 1 - width, 0) / 2, (step + 1) / 2)
    course = overlap_course(result.trial(), "cells", PATTERNS, width / 2)
    assert course[step] == pytest.approx(overlap(counts, PATTERNS))


def test_voltages_and_overlaps(result, ax):
    assert plots.voltages(result.trial(), "cells", ax=ax) is ax
    expected = result.trace_times("cells"), result.trace("cells")[:, 3]
    assert np.array_equal(ax.lines[3].get_data(), expected)
    assert len(plots.overlaps(result.trial(), "cells", PATTERNS, ax=ax).lines) == 6
    with pytest.raises(nm.ModelError, match="there are 4 cells"):
        plots.overlaps(result.trial(), "cells", [1, 0], ax=ax)


def test_weights(result, ax):
    image = plots.weights(result.trial(), "loop", ax).images[0]
    assert np.array_equal(image.get_array(), result.weights("loop"))
    mean = plots.weight_history(result.trial(), "loop", ax).lines[-1].get_ydata()
    assert mean == pytest.approx(result.weight_history("loop").mean(axis=(1, 2)))


def test_a_large_matrix_is_shown_as_means(ax):
    net = nm.Network(dt=1)
    net.project(
        net.source("s", 2500, nm.Poisson(0)), net.population("p", 2, nm.LIF()), nm.Jump(), 3
    )
    picture = plots.weights(nm.simulate(net, 1).trial(), "s->p", ax).images[0].get_array()
    assert picture.shape == (2, 1000)
    assert np.allclose(picture, 3)


def test_the_graph_has_an_arrow_for_each_projection(task, ax):
    arrows = [text.arrow_patch for text in plots.graph(task.network, ax).texts[3:]]
    reddish = [arrow.get_edgecolor()[0] > 0.5 for arrow in arrows]
    assert (reddish, [a.get_linestyle() for a in arrows]) == ([True, True, False], ["-", "--", "-"])
    ax.figure.draw_without_rendering()


def test_names_are_neither_mathematics_nor_hidden(result, ax):
    plots.rates(result.trial(), ax=ax)
    plots.weights(result.trial(), "cells->_$^$", ax)
    assert len(ax.get_legend().get_texts()) == 2
    ax.figure.draw_without_rendering()  # "$^$" would not parse.
