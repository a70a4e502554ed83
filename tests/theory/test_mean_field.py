"""The mean field agrees with its equations and with simulation, and refuses what it cannot describe."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special

import neuromorph as nm
from neuromorph.networks.dynamics.cortex import AMPA, BRUNEL_WANG, NMDA, WANG
from neuromorph.theory import MeanField, bifurcation, plot_bifurcation, roots
from neuromorph.theory.transfer import nmda_gate, passage_integral

CELL = {"c_m": 500, "tau_m": 20, "v_rest": -70, "v_reset": -55, "refractory": 2}


def background(size=100, rates=(2400,), synapse=AMPA, weight=2.08, **cell):
    net = nm.Network()
    net.population("cells", size, nm.LIF(**CELL | cell))
    for k, rate in enumerate(rates):
        source = net.source(f"noise {k}", size, nm.Poisson(rate))
        net.project(source, "cells", synapse, weight, nm.OneToOne())
    return net


def table(*arguments, **keywords):
    points = MeanField(*arguments, **keywords).fixed_points()
    return np.array([list(point.rates.values()) for point in points])


@given(st.floats(-300, 8), st.floats(0.01, 10))
def test_the_passage_integral_equals_quadrature(low, width):
    exact = integrate.quad(lambda u: special.erfcx(-u), low, low + width, epsrel=1e-10)[0]
    assert passage_integral(np.array(low), np.array(low + width)) == pytest.approx(exact, 1e-7)


@given(st.floats(0, 0.5), st.floats(0.1, 1.5))
def test_the_nmda_gate_equals_the_double_sum_of_the_source(rate, alpha):
    q = 1 + rate * alpha * 2 * 100

    def t(n):
        return sum((-1) ** k * math.comb(n, k) * 2 * q / (2 * q + 100 * k) for k in range(n + 1))

    series = sum((-2 * alpha) ** n * t(n) / math.factorial(n + 1) for n in range(1, 25))
    expected = (q - 1) / q * (1 + series / q)
    assert nmda_gate(np.array(rate), nm.NMDA(alpha=alpha)) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    "net",
    [
        background(400, rates=(1200, 800), weight=2.3, current=40),
        background(400, rates=(4000,), synapse=nm.Current(tau=1), weight=115),
    ],
    ids=["conductances", "currents"],
)
def test_rates_agree_with_simulation(net):
    net.project("cells", "cells", nm.Current(tau=5), -0.5)
    simulated = nm.simulate(net, duration=2200).rates("cells", start=200).mean()
    assert table(net).item() == pytest.approx(simulated, rel=0.15)


def test_slices_of_one_population_are_pools():
    net = background(200)
    cells = net["cells"]
    net.project(cells[::2], cells[::2], NMDA, 0.2)
    net.project(cells, cells[1::2], AMPA, 0.05)
    apart = nm.Network()
    for name in "ab":
        apart.population(name, 100, nm.LIF(**CELL))
        source = apart.source(f"noise {name}", 100, nm.Poisson(2400))
        apart.project(source, name, AMPA, 2.08, nm.OneToOne())
    apart.project("a", "a", NMDA, 0.2)
    for name in "ab":
        apart.project(name, "b", AMPA, 0.05)
    assert_allclose(table(net), table(apart), 1e-7)
    even, odd = MeanField(net).pools.values()
    assert (list(even.indices[:2]), list(odd.indices[:2])) == ([0, 2], [1, 3])


def test_a_cell_without_a_self_connection_has_one_sender_fewer():
    without, scaled = background(10), background(10)
    without.project("cells", "cells", NMDA, 1.0, nm.AllToAll(self_connections=False))
    scaled.project("cells", "cells", NMDA, 0.9)
    assert_allclose(table(without), table(scaled), 1e-7)


@settings(max_examples=5)
@given(st.floats(0, 1), st.floats(-100, 100))
def test_sources_add_and_a_current_moves_the_resting_voltage(share, current):
    split = background(rates=(2400 * share, 2400 * (1 - share)), current=current)
    assert_allclose(table(split), table(background(v_rest=-70 + current / 25)), 1e-6)


def test_conditions_and_schedules_are_read_at_the_time():
    rate, current = nm.Schedule.pulse(10, 20, 2600, 2400), nm.Schedule.pulse(10, 20, -30)
    cue = nm.Condition("cue", {"noise 0": nm.Poisson(rate), "cells": current})
    assert_allclose(table(background(), cue, 10), table(background(rates=(2600,), current=-30)))
    assert_allclose(table(background(), cue, 20), table(background()))


def test_silence_and_saturation():
    (silent,) = MeanField(background(rates=(10,))).fixed_points()
    assert silent.rates["cells"] < 1e-20
    assert (silent.stable, silent.valid) == (True, True)
    (driven,) = MeanField(background(current=1e5, refractory=0)).fixed_points()
    assert not driven.valid


def test_an_uncoupled_pool_relaxes_with_its_membrane_time_constant():
    (point,) = MeanField(background(synapse=nm.Current(tau=2), weight=100)).fixed_points()
    assert point.eigenvalues == pytest.approx([-1 / 20])


def test_the_search_finds_every_root_of_independent_switches():
    thresholds = np.array([0.45, 0.5, 0.5, 0.55])

    def switches(x):
        return special.expit(12 * (x - thresholds))

    found, complete = roots.fixed_points(switches, np.ones(4))
    assert complete
    assert len(found) == 3**4
    saddle = optimize.brentq(lambda x: special.expit(12 * (x - 0.45)) - x, 0.3, 0.6)
    assert np.isclose(found[:, 0], saddle).sum() == 3**3


def test_an_unfinished_search_warns(monkeypatch):
    monkeypatch.setattr(roots, "_ROUNDS", 1)
    with pytest.warns(RuntimeWarning, match="may have more fixed points"):
        MeanField(background()).fixed_points()


def test_a_saddle_lies_between_rest_and_each_memory():
    rest, *others = MeanField(BRUNEL_WANG.network("ABCDE", 1000, 2.0, 0.1)).fixed_points()
    assert [int((p.eigenvalues.real > 0).sum()) for p in (rest, *others)] == [0] + [1] * 5 + [0] * 5
    assert rest.rates["A"] < others[0].rates["A"] < others[5].rates["A"]


def test_every_obstacle_is_listed():
    net = background(
        v_threshold=np.linspace(-51, -49, 100),
        reset="subtract",
        adaptation=nm.Adaptation(100, 1),
        current=nm.WhiteNoise(0, 1),
    )
    net.population("quiet", 100, nm.LIF(current=nm.Schedule([5], [1])))
    net.population("slow", 100, nm.LIF())
    net.source("given", 100, nm.SpikeTimes([0], [1]))
    net.source("graded", 100, nm.Poisson(np.arange(100)))
    net.project("graded", "cells", nm.Current(tau=5), np.arange(100), nm.OneToOne())
    net.project("graded", "cells", nm.Current(tau=3), 1, nm.OneToOne())
    net.project("noise 0", "cells", nm.Current(tau=4), 1, nm.OneToOne())
    net.project("noise 0", "slow", nm.Current(tau=50), 1, nm.OneToOne())
    net.project("given", "quiet", NMDA, 1)
    net.project("cells", "cells", nm.Jump(), np.eye(100))
    net.project("cells", "quiet", nm.NMDA(tau_rise=50), 1, nm.Random(0.1))
    with pytest.raises(nm.UnsupportedError) as refusal:
        MeanField(net)
    for reason in (
        *("differ in v_threshold", "subtracts", "adapt", "WhiteNoise", "Schedule", "given spikes"),
        *("the rate of source 'graded'", "the weight of projection", "repeats a train", "Jump"),
        *("range from 0 to 1", "Random", "through NMDA", "share input", "alpha times tau_rise"),
        *("'quiet': its cells have no Poisson", "2 and 4 ms", "decays in 50 ms"),
    ):
        assert reason in str(refusal.value)


def test_too_many_pools():
    net = background()
    for k in range(20):
        net.project(net["cells"][k], "cells", AMPA, 0.1)
    with pytest.raises(nm.UnsupportedError, match="21 pools"):
        MeanField(net)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MeanField("decision"), "Expected an nm.Network"),
        (lambda: MeanField(background(), {"cells": 1}), "expected an nm.Condition"),
        (lambda: MeanField(background(), nm.Condition("", {"cell": 1})), "Did you mean 'cells'"),
        (lambda: MeanField(background(), time=-1), "time is -1 ms"),
        (lambda: bifurcation(background(), [1]), "Give a function"),
        (lambda: bifurcation(background, []), "Give a list"),
        (lambda: plot_bifurcation(bifurcation(lambda _: background(), [1]), "A"), "no pool 'A'"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(nm.ModelError, match=message):
        call()


def test_the_plot_shows_each_fixed_point():
    diagram = bifurcation(lambda w: WANG.network("AB", 2000, w, 0.1), [1.4, 1.7])
    ax = Figure().subplots()
    assert plot_bifurcation(diagram, "A", ax) is ax
    shown = {line.get_label(): list(line.get_xdata()) for line in ax.lines}
    assert shown == {"unstable": [1.7] * 2, "stable": [1.4] + [1.7] * 3}
