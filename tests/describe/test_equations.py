"""Neurons as equations: mistakes in the text, the ready-made cells, and who refuses them."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

import neuromorph as nm
from neuromorph.conformance.random_equations import STEPS, random_equation_network
from neuromorph.theory import MeanField


def alone(neuron, size=1, dt=0.1, **options):
    net = nm.Network(dt=dt, **options)
    net.record(net.population("cells", size, neuron))
    return net


@pytest.mark.parametrize(
    ("line", "marked", "said"),
    [
        ("du/dt = -u/tua", "tua", "Did you mean 'tau'"),
        ("du/dt = u^2", "u^2", r"Write \*\*"),
        ("du/dt = -u/(2*ms)", "ms", "Leave out units"),
        ("du/dt = exq(u)", "exq", "Did you mean 'exp'"),
        ("du/dt = min(u)", "min(u)", "arguments of min is 2"),
        ("du/dt = u.real", "u.real", "cannot be part"),
        ("du/dt = __import__('os')", "__import__", "no function"),
        ("du/dt = 1e999", "1e999", "finite"),
        ("du/dt = -u : volt", ":", "cannot be read"),
        ("du/dt = rand()", "rand()", "not a call"),
        ("du/dt = 2 \N{MINUS SIGN} u", "\N{MINUS SIGN}", "ASCII"),
        ("tau*du/dt = -u", "t", "Move any factor"),
        ("tau = 3", "tau", "defined twice"),
        ("dxi/dt = 0", "xi", "already has a meaning"),
    ],
)
def test_a_mistake_is_underlined(line, marked, said):
    with pytest.raises(nm.ModelError, match=said) as caught:
        nm.Neuron(f"dv/dt = 0\n  {line}", parameters={"tau": 1})
    head, text, carets = str(caught.value).splitlines()
    assert "equations, line 2" in head
    assert "".join(c for c, mark in zip(text, carets, strict=False) if mark == "^") == marked


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"equations": "du/dt = 0"}, "no line gives dv/dt"),
        ({"equations": "dv/dt = a; a = b; b = a"}, "in a circle"),
        ({"equations": "dv/dt = " + "(" * 300 + "1" + ")" * 300}, "cannot be read|too long"),
        ({"equations": "dv/dt = 1" + " + v" * 3000}, "nested|too long"),
        (
            {
                "equations": "dv/dt = a30; a0 = v;"
                + ";".join(f"a{k + 1} = a{k}*a{k}" for k in range(30))
            },
            "over 5,000 terms",
        ),
        ({"equations": "dv/dt = v**2", "method": "exponential_euler"}, "linear in v"),
        ({"equations": "dv/dt = exp(I)", "method": "exponential_euler"}, "linear in v"),
        ({"method": "rk2"}, "Did you mean 'rk4'"),
        ({"threshold": "v + 50"}, "Give a condition"),
        ({"threshold": -50}, "must be text"),
        ({"reset": "v = 0"}, "never spikes"),
        ({"threshold": "v > 0", "reset": "w += 1"}, "not a state variable"),
        ({"threshold": "v > 0", "reset": "v == 1"}, "expected a statement"),
        ({"threshold": "v > 0", "frozen": "w"}, "no state variable 'w'"),
        ({"parameters": {"I": 3}}, "already has a meaning"),
        ({"parameters": {"a": [1, 2, 3]}}, "a has"),
        ({"initial": {}}, "no first value of v"),
        ({"initial": {"v": "I"}}, "no first value of v"),
        ({"initial": {"v": "log(0)"}}, "finite"),
    ],
)
def test_other_mistakes(arguments, said):
    with pytest.raises(nm.ModelError, match=said):
        alone(nm.Neuron(**{"equations": "dv/dt = -v", "initial": {"v": 0}} | arguments), 2)


@given(st.text("dv/t=+-*()xi1.e, ;#\n<>^_if", max_size=25))
def test_any_text_is_read_or_refused(text):
    try:
        cell = nm.Neuron(f"dv/dt = {text}", initial={"v": 0})
    except nm.ModelError as error:
        assert str(error).startswith("Neuron")  # noqa: PT017
    else:
        assert "v" in cell.dynamics.derivatives


def test_quantities_become_our_units_and_a_bracket_joins_lines():
    import brian2 as b2

    values = {"tau": 0.02 * b2.second, "g": 1e-8 * b2.siemens, "rate": 50 * b2.Hz}
    cell = nm.Neuron("dv/dt = (g*rate  # A comment (\n - v/tau)", parameters=values)
    assert_allclose([*cell.parameters.values()], [20, 10, 0.05])


def test_a_lif_written_as_equations_is_the_same_cell():
    written = nm.Neuron(
        "dv/dt = (-70 - v)/20 + I/200",
        threshold="v > -50",
        reset="v = -70",
        refractory=2,
        initial={"v": -70},
        current=nm.WhiteNoise(220, 200),
    )
    trials = []
    for cell in (written, nm.LIF(refractory=2, current=written.current)):
        net = alone(cell, 21)
        net.project("cells", "cells", nm.Conductance(3, 0), 0.2, nm.Random(0.5), delay=1)
        net.project("cells", "cells", nm.Jump(), -0.3, nm.Random(0.5))
        trials.append(nm.simulate(net, 300).trial())
    assert_array_equal(*(trial.events() for trial in trials))
    assert_allclose(*(trial.trace("cells") for trial in trials), rtol=1e-11)
    assert trials[0].spike_counts("cells").min() > 1


def test_hodgkin_and_huxley_s_cell_follows_an_independent_solver():
    def rates(v):
        return np.array(
            [
                [0.1 * (v + 40) / (1 - np.exp(-(v + 40) / 10)), 4 * np.exp(-(v + 65) / 18)],
                [0.07 * np.exp(-(v + 65) / 20), 1 / (1 + np.exp(-(v + 35) / 10))],
                [0.01 * (v + 55) / (1 - np.exp(-(v + 55) / 10)), 0.125 * np.exp(-(v + 65) / 80)],
            ]
        ).T

    def change(_, y):
        (v, m, h, n), (a, b) = y, rates(y[0])
        ions = 120 * m**3 * h * (50 - v) + 36 * n**4 * (-77 - v) + 0.3 * (-54.387 - v)
        return [ions + 10, *(a * (1 - y[1:]) - b * y[1:])]

    trial = nm.simulate(alone(nm.HodgkinHuxley(current=1000, method="rk4"), dt=0.01), 40).trial()
    a, b = rates(-65.0)
    times = trial.times + 0.01
    expected = solve_ivp(
        change, (0, 41), [-65, *(a / (a + b))], t_eval=times, rtol=1e-10, atol=1e-12
    )
    assert_allclose(trial.trace("cells")[:, 0], expected.y[0], atol=0.01)
    assert_allclose(np.diff(trial.spikes("cells")[1])[-1], 14.6, atol=0.1)  # 68 Hz at 10 µA/cm².


def test_an_adaptive_threshold_settles_at_its_closed_form():
    cell = nm.AdaptiveThreshold(current=400, theta_step=5, method="rk4")
    period = np.diff(nm.simulate(alone(cell, dt=0.01), 1000).spikes("cells")[1])[-1]
    assert_allclose(40 * -np.expm1(-period / 20), 20 + 5 / np.expm1(period / 100), rtol=1e-3)


def test_a_state_that_is_no_number_stops_the_run():
    cell = nm.Neuron("dv/dt = 0; du/dt = sqrt(1 - t)", initial={"v": 0, "u": 0})
    with pytest.raises(nm.BlowUpError, match=r"u is nan.*smaller dt"):
        nm.simulate(alone(cell), 5)


def test_all_of_it_can_be_saved_and_copied(tmp_path):
    net = random_equation_network(4)
    net.population("ready", 2, nm.AdEx(current=[700, 900], b=[10, 20]))
    result = nm.simulate(net, STEPS * net.dt)
    loaded = nm.load(nm.save(result, tmp_path / "result.h5")).trial()
    assert type(loaded.network["ready"].neuron) is nm.AdEx
    for twin in (loaded.network, pickle.loads(pickle.dumps(net)), net.with_dt(net.dt)):
        trial = nm.simulate(twin, STEPS * net.dt).trial()
        assert_array_equal(trial.events(), result.trial().events())
        assert_array_equal(trial.trace("own", "shown"), loaded.trace("own", "shown"))


def projected(synapse, **options):
    net = alone(nm.LIF(), 2, dt=1)
    net.project("cells", "cells", synapse, 1, **options)
    return net


@pytest.mark.parametrize(
    ("net", "said"),
    [
        (alone(nm.AdaptiveThreshold(), dt=1), "equations"),
        (projected(nm.DoubleExponential(1, 3)), "rise time"),
        (projected(nm.GapJunction()), "gap junctions"),
        (projected(nm.Current(2), release_probability=0.5), "by chance"),
    ],
)
def test_chips_files_and_theory_refuse_what_they_lack(net, said, tmp_path):
    for backend in ("loihi2", "lava-fixed", "xylo", "nir"):
        with pytest.raises(nm.UnsupportedError, match=said):
            nm.simulate(net, 5, backend=backend)
    for name, consumer in ("a.nir", None), ("a.py", "loihi2"), ("a.npz", "xylo"), ("b.py", "pynn"):
        with pytest.raises(nm.UnsupportedError, match=said):
            nm.export(net, tmp_path / name, consumer=consumer)
    for chip in ("loihi2", "xylo", "spinnaker2", "spinnaker"):
        assert said in str(nm.fit(net, chip, 5).obstacles)
    assert said in str(nm.port(net, "loihi2", 5).obstacles)
    with pytest.raises(nm.UnsupportedError, match=said):
        MeanField(net)


EXACT = ["native", "brian2"]


@pytest.mark.parametrize("backend", EXACT)
def test_a_conductance_too_strong_for_the_step_is_not_turned_into_spikes(backend):
    def inhibited(dt):
        net = alone(nm.Izhikevich(), dt=dt)
        cue = net.source("cue", 1, nm.SpikeTimes([0], [1]))
        net.project(cue, "cells", nm.Conductance(10, -80), 10)
        return nm.simulate(net, 10, backend=backend)

    with pytest.raises(nm.BlowUpError, match=r"reached 10 nS.* up to 4 nS"):
        inhibited(0.5)
    assert not inhibited(0.1).spike_counts("cells").any()


@pytest.mark.parametrize("backend", EXACT)
@pytest.mark.parametrize("method", ["rk4", "exponential_euler"])
def test_a_junction_between_equal_cells_changes_nothing(method, backend):
    net = alone(nm.Neuron("dv/dt = I", initial={"v": 0}, current=1, method=method), 2)
    net.project("cells", "cells", nm.GapJunction(), 4)
    assert_allclose(nm.simulate(net, 10, backend=backend).trace("cells")[-1], 10)


@pytest.mark.parametrize("backend", EXACT)
def test_time_remainders_and_large_numbers_are_those_of_python(backend):
    text = "dv/dt = 0; a = t % 2.2; b = -t % 0.7; c = t % -3; d = int(1e10 + t); e = t"
    net = alone(nm.Neuron(text, initial={"v": 0}))
    net.record("cells", list("abcde"))
    trial, t = nm.simulate(net, 50, backend=backend), np.arange(500) * 0.1
    for name, expected in zip(
        "abcde", (t % 2.2, -t % 0.7, t % -3, (1e10 + t) // 1, t), strict=True
    ):
        assert_array_equal(trial.trace("cells", name)[:, 0], expected)


@pytest.mark.parametrize("text", ["max(0, sqrt(u))", "min(1, sqrt(u))", "max(sqrt(u), v)"])
def test_min_and_max_hide_no_nan(text):
    cell = nm.Neuron(f"dv/dt = {text}; du/dt = 0", initial={"v": 0, "u": -1})
    with pytest.raises(nm.BlowUpError):
        nm.simulate(alone(cell), 1)


def test_input_that_the_equations_would_ignore_is_refused():
    with pytest.raises(nm.ModelError, match="receives a current, but its equations do not use I"):
        nm.simulate(alone(nm.Neuron("dv/dt = -v", initial={"v": 0}, current=100)), 1)
    net = alone(nm.Neuron("dv/dt = -v", initial={"v": 0}))
    net.project("cells", "cells", nm.Jump(), 1)
    nm.simulate(net, 1)
    net.project("cells", "cells", nm.Current(5), 1, name="loop")
    with pytest.raises(nm.ModelError, match="receives projection 'loop'"):
        nm.simulate(net, 1)


def test_keywords_and_unresolved_time_constants_are_refused():
    with pytest.raises(nm.ModelError, match="'True' already has a meaning"):
        nm.Neuron("dv/dt = True", parameters={"True": 7}, initial={"v": 0})
    with pytest.raises(nm.ModelError, match=r"tau_m is 0\.55 ms"):
        alone(nm.AdaptiveThreshold(tau_m=0.55), dt=1)


def test_freezing_keeps_weights_that_were_set():
    net = projected(nm.Jump(), name="loop")
    with nm.Simulator(net, changing=["loop"]) as simulator:
        simulator.set_weights("loop", 30)
        frozen = nm.freeze(simulator.run(5))
    assert_array_equal(nm.simulate(frozen, 1).weights("loop"), np.full((2, 2), 30))
