"""Whatever holds a number, the result is that of the plain array, or a ModelError."""

import array
import collections
import copy
import dataclasses
import pickle
from decimal import Decimal
from fractions import Fraction

import astropy.units
import brian2
import numpy as np
import pandas as pd
import pint
import pytest
import quantities
from astropy.table import Column
from astropy.utils.masked import Masked
from scipy import sparse

import neuromorph as nm
from neuromorph import analysis, terms

PINT = pint.UnitRegistry()
LIBRARIES = {
    "brian2": lambda x, unit: np.array(x) * eval(unit, vars(brian2)),
    "pint": PINT.Quantity,
    "quantities": quantities.Quantity,
    "astropy": astropy.units.Quantity,
}
LARGER = {"ms": "second", "mV": "volt", "pA": "nA", "nS": "uS", "pF": "nF", "Hz": "kHz"}


def table(x, dtype=None):
    """Labels that are valid positions, but not the right ones."""
    index = np.arange(len(x))[::-1]
    made = pd.Series(x, index) if x.ndim == 1 else pd.DataFrame(x, index, np.arange(x.shape[1]) + 1)
    return made.astype(dtype or x.dtype)


def forms(x, unit):
    """Yield names and forms of the whole numbers `x`, all of which must be accepted."""
    for dtype in (
        "int8",
        "uint8",
        "int64",
        "uint64",
        "float16",
        "float32",
        "longdouble",
        ">f8",
        "O",
    ):
        yield dtype, x.astype(dtype)
    yield "list", x.tolist()
    yield "masked", np.ma.masked_array(x.copy(), False)
    yield "fractions", np.frompyfunc(Fraction, 1, 1)(x)
    yield "decimals", np.frompyfunc(Decimal, 1, 1)(x)
    if x.ndim:
        yield "tuple", tuple(x.copy())
        yield "deque", collections.deque(x.tolist())
        yield "view", np.repeat(x, 2, axis=0)[::2]
        for dtype in (None, "Int64", "Float32", "object"):
            yield f"pandas {dtype}", table(x.copy(), dtype)
    else:
        yield "scalar", np.uint8(x)
    if x.ndim == 1:
        yield "array.array", array.array("d", x)
    for name, make in LIBRARIES.items() if unit else ():
        yield name, make(x.astype(np.int8), unit)
        larger = (
            LARGER[unit] if name == "brian2" else {"ms": "s", "mV": "V"}.get(unit, LARGER[unit])
        )
        yield f"{name} scaled", make(x / 1000, larger)
        if x.ndim:
            yield f"{name} deque", collections.deque(make(row / 1000, larger) for row in x)


def wrong_forms(x, unit):
    """Yield forms that must be refused."""
    yield from (x.astype(str), x + 1j, x.astype("m8[s]"), {0: x}, set(x.flat), iter([x]))
    yield from (make(x, "meter") for make in LIBRARIES.values())
    yield PINT.ms


def network(neuron=None, stimulus=None, synapse=None, weights=9, *, dt=1, v_init=None, **options):
    net = nm.Network(dt=dt)
    source = net.source("s", 3, stimulus or nm.SpikeTimes([0, 1, 2], [0, 0, 0]))
    cells = net.population("c", 3, neuron or nm.LIF(), v_init)
    net.project(source, cells, synapse or nm.Current(50), weights, **options)
    return net


def cell(**parameters):
    return network(nm.LIF(**parameters))


def ruled(rule, **options):
    return network(synapse=nm.Conductance(5, 0), weights=1, plasticity=rule, **options)


def conditioned(**given):
    return nm.Task(ruled(nm.STDP()), 9, conditions=[nm.Condition(**given)])


def recording(every):
    (net := network()).record("c", every=every)
    return net


T, ROW, GRID = [0, 20, 40], (3,), (3, 3)
USES = {  # The shape and unit of a value, and a use of it.
    "Network dt": ((), "ms", lambda x: nm.Network(x)),
    "v_init": (ROW, "mV", lambda x: network(v_init=x)),
    "weights": (GRID, "pA", lambda x: network(weights=x)),
    "one weight": ((), "pA", lambda x: network(weights=x)),
    "paired weights": (ROW, "pA", lambda x: network(weights=x, connect=nm.OneToOne())),
    "delay": (GRID, "ms", lambda x: network(delay=x)),
    "record": ((), "ms", recording),
    "c_m": (ROW, "pF", lambda x: cell(c_m=x)),
    "tau_m": (ROW, "ms", lambda x: cell(tau_m=x)),
    "v_threshold": (ROW, "mV", lambda x: cell(v_threshold=x)),
    "refractory": ((), "ms", lambda x: cell(refractory=x)),
    "current": (ROW, "pA", lambda x: cell(current=x)),
    "Adaptation": (ROW, "nS", lambda x: cell(adaptation=nm.Adaptation(9, coupling=x))),
    "PoissonNeuron": (ROW, "Hz", lambda x: network(nm.PoissonNeuron(x))),
    "Schedule times": (ROW, "ms", lambda x: nm.Schedule(x, [1, 2, 3])),
    "Schedule values": (ROW, "pA", lambda x: (nm.Schedule(T, x), lambda s: cell(current=s))),
    "Schedule table": (GRID, "Hz", lambda x: (nm.Schedule(T, x), nm.Poisson)),
    "pulse": (ROW, "Hz", lambda x: (nm.Schedule.pulse(1, 2, x), nm.Poisson)),
    "pulse start": ((), "ms", lambda x: nm.Schedule.pulse(x, 200, 1)),
    "Redrawn": (ROW, "Hz", lambda x: (nm.Redrawn(x, x, 5), nm.Poisson)),
    "WhiteNoise": (ROW, "pA", lambda x: (nm.WhiteNoise(x, 1), lambda s: cell(current=s))),
    "Poisson": (ROW, "Hz", nm.Poisson),
    "SpikeTimes indices": (ROW, "", lambda x: nm.SpikeTimes(x, T)),
    "SpikeTimes times": (ROW, "ms", lambda x: nm.SpikeTimes(T, x)),
    "Current": ((), "ms", nm.Current),
    "Conductance": ((), "mV", lambda x: nm.Conductance(5, x)),
    "NMDA": ((), "ms", nm.NMDA),
    "ShortTerm": ((), "ms", lambda x: nm.ShortTerm(0.5, x, x)),
    "Reward": (ROW, "", lambda x: (nm.Schedule(T, x), nm.Reward)),
    "Rule": ((), "nS", lambda x: nm.Rule(terms.post * x - terms.weight / x, w_max=x, total=x)),
    "Rule decay": ((), "ms", lambda x: nm.Rule(terms.pre_trace(x) / x, decay=x, upkeep=x)),
    "STDP": ((), "nS", lambda x: nm.STDP(potentiation=x, depression=x, w_min=x)),
    "STDP bounds": ((), "nS", lambda x: nm.STDP(w_min=0, w_max=x, multiplicative=True)),
    "RewardSTDP": ((), "ms", lambda x: nm.RewardSTDP(x, x, tau_eligibility=x)),
    "Hebbian": ((), "Hz", lambda x: nm.Hebbian(1, heterosynaptic=x)),
    "Hebbian rate": ((), "pA", nm.Hebbian),
    "Covariance": ((), "Hz", lambda x: nm.Covariance(1, x, x)),
    "PairingWindow": (ROW, "mV", lambda x: nm.PairingWindow(T, x)),
    "Reinforce": (ROW, "Hz", lambda x: nm.Reinforce(1, T, x)),
    "Reinforce dt": ((), "ms", lambda x: nm.Reinforce(1, T, [1, 2, 3], dt=x)),
    "Condition": (ROW, "pA", lambda x: (conditioned(stimuli={"c": x}), currents)),
    "Condition learning": ((), "", lambda x: nm.Condition(learning=x)),
    "Task": ((), "ms", lambda x: nm.Task(network(), x).duration),
    "Margin": ((), "", nm.Margin),
    "Goal": ((), "", lambda x: nm.Goal("rate", x)),
    "interval_cv": (ROW, "ms", lambda x: analysis.interval_cv([0, 0, 0], x)),
    "overlap": (GRID, "Hz", lambda x: analysis.overlap([1, 2, 3], x)),
    "bold_signal": (ROW, "pA", lambda x: analysis.bold_signal(x, 100)[1].max()),
}


def currents(task):
    return task.compile().stimulation(0).inputs(range(2), 0, 0).currents


def numbers_in(value):
    """List all the numbers that an object holds."""
    if sparse.issparse(value):
        value = value.toarray()
    if isinstance(value, int | float | np.number | np.ndarray):
        return np.ravel(value).tolist()
    if dataclasses.is_dataclass(value) or isinstance(value, nm.Network):
        value = vars(value)
    if isinstance(value, dict):
        value = [*value.items()]
    return [x for item in value for x in numbers_in(item)] if type(value) in (list, tuple) else []


def spoil(form):
    """Overwrite what a caller could overwrite."""
    if isinstance(form, pd.Series | pd.DataFrame):
        form.iloc[:] = 0
    elif isinstance(form, list | collections.deque | array.array):
        form.reverse()
    elif isinstance(form := getattr(form, "magnitude", form), np.ndarray):
        np.asarray(form)[...] = 0


def outcome(use, form):
    made = use(form)
    spoil(form)
    return numbers_in(made[1](made[0]) if isinstance(made, tuple) else made)


@pytest.mark.parametrize("name", USES)
def test_every_form_gives_the_result_of_the_plain_array(name):
    shape, unit, use = USES[name]
    drawn = np.random.default_rng([*name.encode()]).choice(np.arange(60, 128), shape, replace=False)
    x = np.array(np.sort(drawn) if shape else drawn)
    expected = outcome(use, x.astype(float))
    assert expected != outcome(use, np.array(x + np.arange(1, x.size + 1).reshape(shape)))
    for kind, form in forms(x, unit):
        np.testing.assert_allclose(outcome(use, form), expected, rtol=1e-12, err_msg=kind)
    for form in wrong_forms(x, unit):
        with pytest.raises(nm.ModelError):
            outcome(use, form)


@pytest.mark.parametrize(
    "hidden",
    [
        np.ma.masked_array([1, 2, 3], [0, 1, 0]),
        [1, np.ma.masked, 3],
        PINT.Quantity(np.ma.masked_array([1, 2, 3], [0, 1, 0]), "Hz"),
        pd.Series([1, None, 3], dtype="Int64"),
        [1, None, 3],
    ],
)
def test_a_masked_or_missing_value_is_not_read(hidden):
    with pytest.raises(nm.ModelError):
        nm.Poisson(hidden)
    with pytest.raises(nm.ModelError):
        nm.Poisson(nm.Schedule([0, 1], [hidden, hidden]))


def test_descriptions_keep_the_dicts_and_lists_that_they_were_given():
    pattern, order, margins, release = np.ones(3), [1, 2], {"rate": 1}, np.full(GRID, 0.5)
    labels, stimuli = {"nested": {"pattern": pattern}, "order": order}, {"c": 5}
    condition, short_term = nm.Condition("a", stimuli, labels), nm.ShortTerm(release, 9)
    task = nm.Task(network(), 9, conditions=condition, margins=margins)
    pattern[:], release[:], margins["rate"], stimuli["c"], labels["new"] = 0, 0, 2, 6, order.pop()
    assert (condition.stimuli, task.margins) == ({"c": 5}, {"rate": 1})
    assert numbers_in(condition.labels) == [1, 1, 1, 1, 2]
    assert (short_term.release == 0.5).all()
    assert not condition.labels["nested"]["pattern"].flags.writeable
    assert nm.Task(network(), 9, margins=pd.Series({"rate": 3})).margins == {"rate": 3}


def test_a_table_of_trials_is_not_read_by_its_column_labels():
    with pytest.raises(nm.ModelError, match="number of trials"):
        nm.simulate(network(), 1, trials=pd.DataFrame([[5, 6]]))


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_rule_must_be_in_the_unit_of_its_weights(library):
    step, bound = (LIBRARIES[library](2, unit) for unit in ("nS", "pA"))
    ruled(nm.STDP(potentiation=step))
    for rule in (nm.STDP(w_max=bound), nm.Rule(terms.post * bound), nm.Hebbian(bound)):
        with pytest.raises(nm.ModelError, match=r"given in pA, but the weights .* are in nS"):
            ruled(rule)
    with pytest.raises(nm.ModelError, match="values in nS and pA"):
        nm.STDP(potentiation=step, w_max=bound)
    with pytest.raises(nm.ModelError, match="shares of the distance"):
        nm.STDP(potentiation=step, w_min=0, w_max=5, multiplicative=True)


@pytest.mark.parametrize("library", LIBRARIES)
def test_terms_can_be_written_with_quantities(library):
    w = LIBRARIES[library](0.002, "uS")
    rule = nm.Rule((terms.weight - w) * terms.pre + w * terms.post, w_max=w * np.inf)
    plain = nm.Rule(2 * terms.post + (terms.weight - 2) * terms.pre)
    assert (rule.dw.terms, rule.dw.unit, rule.w_max) == (
        pytest.approx(plain.dw.terms),
        "nS",
        np.inf,
    )


def test_analysis_takes_quantities():
    net = network(nm.LIF(current=nm.WhiteNoise(400, 400)))
    net.record("c")
    result = nm.simulate(net, 200, trials=4)
    strength, times = [1, 1, 2, 2, 4, 4], np.array([9, 8, 7, 7, 5, 4])
    measures = [
        lambda ms: analysis.correlogram(result, "c", width=2 * ms, max_lag=8 * ms, smooth=4 * ms),
        lambda ms: analysis.unitary_events(result, "c", width=5 * ms, window=50 * ms).score,
        lambda ms: analysis.eeg_spectrum(result, "c", 50 * ms),
        lambda ms: analysis.population_rate(result.trial(), "c", 20 * ms),
        lambda ms: analysis.fit_reaction_times(strength, times * ms).slope,
        lambda ms: analysis.decoded_information(
            result, "c", [0, 1, 0, 1], window=100 * ms, step=50 * ms
        ),
    ]
    for measure in measures:
        for ms in (brian2.ms, PINT.Quantity(0.001, "s")):
            np.testing.assert_allclose(measure(ms), measure(1), atol=1e-9)


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_copies_are_independent_and_run_alike(clone):
    net = ruled(nm.STDP())
    net.population("noisy", 2, nm.LIF(current=nm.WhiteNoise(400, 400)))
    whole = nm.simulate(net, 60)
    twin = clone(net)
    twin.population("more", 1, nm.LIF())
    assert ("more" in twin, "more" in net) == (True, False)
    with nm.Simulator(net) as simulator:
        simulator.run(20)
        with clone(simulator) as other:
            continued = other.run(40)
        same = [continued, simulator.run(40), clone(whole), nm.simulate(twin, 60)]
    assert whole.spike_counts("noisy").all()
    for run in same:
        assert np.array_equal(run.spikes("noisy"), whole.spikes("noisy"))


def test_the_groups_of_a_network_stand_for_those_of_its_deep_copy():
    net = cell(current=[0, 400, 0])
    result = nm.simulate(copy.deepcopy(net), 20)
    assert [result.spike_counts(each)[0] for each in net["c"]] == [0, 1, 0]


def test_cells_can_be_looped_over_and_looked_for():
    net = network()
    cells = net["c"]
    assert [each.name for each in cells[[2, 0]]] == ["c[2:3]", "c[0:1]"]
    assert [each in cells[1:] for each in (*cells, net["s"][1])] == [False, True, True, False]


def test_several_variables_are_recorded_or_none():
    net = network()
    for wrong in (["v", "u"], [], [["v"]]):
        with pytest.raises(nm.ModelError, match="no variable"):
            net.record("c", wrong)
    assert not net.recordings
    net.record("c", ["v", "i_syn"])
    result = nm.simulate(net, 2)
    assert (result.trace("c", "v")[0, 0], result.trace("c", "i_syn")[1, 0]) == (-70, 27)
    with pytest.raises(nm.ModelError, match="no variable"):
        result.trace("c", ["v", "i_syn"])


@pytest.mark.parametrize(
    "mask",
    [
        lambda x, mask: np.ma.array(x * astropy.units.V, mask=mask),
        lambda x, mask: np.ma.array(Column(x * 1000), mask=mask),
        lambda x, mask: Masked(x * astropy.units.V, mask=mask),
        lambda x, mask: Masked(x * 1000, mask=mask),
        lambda x, mask: PINT.Quantity(np.ma.array(x, mask=mask), "V"),
    ],
)
def test_masked_weights_keep_their_unit_and_their_mask(mask):
    net, weights = nm.Network(dt=1), mask(np.array([[0.5, 0.25]]), [[True, False]])
    cells = net.source("s", 2, nm.Poisson(1)), net.population("c", 1, nm.LIF())
    assert net.project(*cells, nm.Jump(), weights).weights.toarray().tolist() == [[0, 250]]


@pytest.mark.parametrize("second", [brian2.second, quantities.s])
def test_a_mask_that_dropped_the_unit_is_refused(second):
    with pytest.raises(nm.ModelError, match=r"dropped its unit\. Mask plain numbers in ms"):
        nm.SpikeTimes([0, 0], np.ma.masked_invalid(np.array([0.1, 0.2]) * second))
