"""Which synapses a matrix gives: repeated pairs, masks, zeros, and none at all."""

import warnings

import numpy as np
import pytest
from scipy import sparse

import neuromorph as nm

LAVA = pytest.param("lava", marks=pytest.mark.slow)
POST, PRE = [1, 0, 1, 1, 1], [0, 1, 0, 0, 1]
WEIGHTS, DELAYS = [100, 30, 0, 120, 50], [3, 2, 5, 0, 1]


def listed(values, dtype=float):
    return sparse.coo_array((np.array(values, dtype), (POST, PRE)), shape=(2, 2))


def pair(dt=1):
    net = nm.Network(dt=dt)
    net.source("s", 2, nm.SpikeTimes([0, 1, 0], [3, 3, 6]))
    net.record(net.population("c", 2, nm.LIF(current=400)))  # Alone, it fires at 13 ms.
    return net


def one_by_one(synapse, **options):
    """The same synapses, each as a projection of its own."""
    net = pair()
    for post, pre, weight, delay in zip(POST, PRE, WEIGHTS, DELAYS, strict=True):
        if weight:
            net.project(net["s"][pre], net["c"][post], synapse, weight, delay=delay, **options)
    return nm.simulate(net, 20)


@pytest.mark.parametrize("backend", ["native", "brian2", LAVA, "nir", "loihi2"])
def test_a_pair_that_is_listed_twice_has_two_synapses(backend):
    net = pair()
    p = net.project(
        "s", "c", nm.Current(5), listed(WEIGHTS, np.int8), delay=listed(DELAYS, np.int8)
    )
    result, error = nm.simulate(net, 20, backend=backend), 0.1 if backend == "loihi2" else 1e-9
    np.testing.assert_allclose(result.trace("c"), one_by_one(nm.Current(5)).trace("c"), atol=error)
    assert result.weights(p).tolist() == [[0, 30], [220, 50]]


@pytest.mark.parametrize("backend", ["native", "brian2", LAVA])
@pytest.mark.filterwarnings("ignore::neuromorph.errors.WiringWarning")
def test_each_of_them_learns_and_is_saved_and_frozen(backend, tmp_path):
    net, options = (
        pair(),
        {"plasticity": nm.STDP(potentiation=9), "short_term": nm.ShortTerm(0.5, 9)},
    )
    net.project(
        "s", "c", nm.Current(5), listed(WEIGHTS), nm.Random(1), listed(DELAYS), "p", **options
    )
    result = nm.load(nm.save(nm.simulate(net, 20, backend=backend), tmp_path / "run.h5"))
    apart = one_by_one(nm.Current(5), **options)
    learned = [apart.weights(name).item() for name in apart.trial().network.projections]
    np.testing.assert_allclose(
        result.weights("p", sparse=True).data, np.array(learned)[[0, 2, 1, 3]]
    )
    frozen = [nm.simulate(nm.freeze(each), 20).trace("c") for each in (result, apart)]
    np.testing.assert_allclose(*frozen)


def test_one_delay_serves_all_synapses_of_its_pair_but_other_counts_are_refused():
    net = pair()
    net.project("s", "c", nm.Jump(), listed(WEIGHTS), delay=sparse.csr_array([[0, 1], [2, 0]]))
    assert nm.Task(net, 1).compile().plan.pathways[0].wiring.delays.tolist() == [2, 2, 1, 0]
    for weights in (1, np.ones((2, 2)), sparse.csr_array(listed(WEIGHTS))):
        with pytest.raises(
            nm.ModelError, match=r"delay lists the pair \(1, 0\) 3 times.* give it 1"
        ):
            net.project("s", "c", nm.Jump(), weights, delay=listed(DELAYS))


def test_as_many_equal_entries_as_pairs_are_not_all_to_all():
    net = pair()
    p = net.project("s", "c", nm.Jump(), sparse.coo_array(([1] * 4, ([0] * 4, [0] * 4)), (2, 2)))
    assert nm.simulate(net, 1).weights(p).tolist() == [[4, 0], [0, 0]]


@pytest.mark.filterwarnings("ignore::neuromorph.errors.WiringWarning")
def test_loihi_refuses_to_learn_in_two_synapses_of_a_pair():
    net, rule = pair(), nm.STDP(potentiation=9, depression=9, w_min=0, w_max=200)
    net.project("s", "c", nm.Current(5), listed(WEIGHTS), plasticity=rule)
    with pytest.raises(nm.UnsupportedError, match="one synapse for a pair"):
        nm.simulate(net, 1, backend="loihi2")


def test_a_projection_keeps_its_sparse_matrix():
    net, weights = pair(), sparse.csc_array(np.eye(2))
    p = net.project("s", "c", nm.Jump(), weights)
    weights.data[:], weights.indices[:] = 5, 0
    assert p.weights.toarray().tolist() == [[1, 0], [0, 1]]


def test_a_masked_weight_is_no_synapse():
    net, values = pair(), np.ma.masked_invalid([[np.nan, 2], [3, 4]])
    p = net.project("s", "c", nm.Jump(), values, delay=values)
    assert nm.simulate(net, 1).weights(p).tolist() == [[0, 2], [3, 4]]
    with pytest.raises(nm.ModelError, match="delay is masked where the weights are not"):
        net.project("s", "c", nm.Jump(), 1, delay=values)


ZEROS = {
    "dense": (np.zeros((2, 2)), None, np.ones((2, 2))),
    "masked": (np.ma.masked_array(np.zeros((2, 2)), np.eye(2)), None, 1 - np.eye(2)),
    "stored": (sparse.csr_array(([0.0], ([0], [1])), (2, 2)), None, [[0, 1], [0, 0]]),
    "paired": ([0, 0], nm.OneToOne(), np.eye(2)),
}


@pytest.mark.parametrize("form", ZEROS)
def test_plastic_zeros_warn_unless_they_are_kept_as_synapses(form, tmp_path):
    weights, connect, exist = ZEROS[form]
    arguments, rule = ("s", "c", nm.Current(5), weights, connect), nm.STDP(potentiation=1)
    with pytest.warns(nm.WiringWarning, match="keep_zeros=True") as said:
        pair().project(*arguments, plasticity=rule)
    assert said[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error", nm.WiringWarning)
        (net := pair()).project(*arguments, plasticity=rule, keep_zeros=True)
        net = nm.load(nm.save(net.with_dt(1), tmp_path / "net.h5"))
    gains = np.exp(-10 / 20) + np.exp(-7 / 20) * np.array([1, 0])
    np.testing.assert_allclose(nm.simulate(net, 20).weights("s->c"), gains * exist)


@pytest.mark.parametrize("backend", ["native", "brian2", LAVA, "nir", "loihi2"])
def test_empty_projections_carry_nothing(backend, tmp_path):
    net, synapse = pair(), nm.Current(5)
    for weights, connect in ((0, None), (1, nm.FixedInDegree(0)), (sparse.csr_array((2, 2)), None)):
        net.project("s", "c", synapse, weights, connect, delay=np.ones((2, 2)))
    plastic = net.project("s", "c", synapse, 1, nm.Random(0), plasticity=nm.STDP())
    net.record("c", "i_syn", synapse, every=3)
    net.record_weights(plastic, every=5)
    result = nm.load(nm.save(nm.simulate(net, 10, backend=backend), tmp_path / "run.h5"))
    assert np.array_equal(result.trace("c", "i_syn", synapse), np.zeros((4, 2)))
    assert np.array_equal(result.weight_history(plastic), np.zeros((3, 2, 2)))
    assert result.weight_times(plastic).tolist() == [0, 5, 10]


def test_the_zeros_of_a_diagonal_matrix_are_kept():
    weights = sparse.dia_array(([[0.0, 2, 9], [9, 0, 9]], [0, 1]), (2, 2))  # The nines lie outside.
    kept = pair().project("s", "c", nm.Jump(), weights, keep_zeros=True).weights.tocoo()
    assert sorted(zip(kept.row, kept.col, kept.data, strict=True)) == [
        (0, 0, 0),
        (0, 1, 0),
        (1, 1, 2),
    ]
