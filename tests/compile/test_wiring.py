"""What the compiler makes of connectors, matrices, slices and times."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import sparse, stats

import neuromorph as nm
from neuromorph.compile.lower import compile_network
from neuromorph.compile.plan import span
from neuromorph.compile.wiring import Pooled


def wired(size, weights=1.0, connect=None, pre=slice(None), post=slice(None), seed=0):
    net = nm.Network(seed=seed)
    cells = net.population("cells", size, nm.LIF())
    net.project(cells[pre], cells[post], nm.Jump(), weights, connect)
    matrix = np.zeros((size, size))
    for pathway in compile_network(net).pathways:
        matrix[span(pathway.post), span(pathway.pre)] += pathway.matrix().toarray()
    return matrix


selections = st.one_of(
    st.lists(st.integers(0, 9), min_size=1, unique=True),
    st.builds(lambda a, b: list(range(a, b)), st.integers(0, 4), st.integers(5, 10)),
)


@given(selections, selections, st.sampled_from(["one", np.array, sparse.coo_matrix]), st.booleans())
def test_weights_land_on_the_selected_cells(pre, post, form, self_connections):
    given = np.random.default_rng(0).integers(-2, 3, (len(post), len(pre)))
    expected = np.zeros((10, 10))
    expected[np.ix_(post, pre)] = 2.5 if form == "one" else given
    if not self_connections:
        np.fill_diagonal(expected, 0)
    weights = 2.5 if form == "one" else form(given)
    assert_array_equal(wired(10, weights, nm.AllToAll(self_connections), pre, post), expected)


def test_a_connector_masks_a_matrix():
    weights = np.arange(400.0).reshape(20, 20)
    rule = nm.Random(0.3)
    assert_array_equal(wired(20, weights, rule), weights * wired(20, 1, rule))
    assert_array_equal(wired(3, [1, 0, 3], nm.OneToOne()), np.diag([1, 0, 3]))


@pytest.mark.parametrize("p", [0.01, 0.5, 0.97])
def test_random_connects_pairs_independently(p):
    matrix = wired(1500, connect=nm.Random(p))
    assert stats.binomtest(int(matrix.sum()), matrix.size, p).pvalue > 1e-4
    for degrees in (matrix.sum(0), matrix.sum(1)):
        tail = stats.chi2.sf(((degrees - 1500 * p) ** 2).sum() / (1500 * p * (1 - p)), 1500)
        assert 1e-4 < tail < 1 - 1e-4


@given(st.integers(0, 19), st.booleans(), st.integers(0, 99))
def test_fixed_in_degree_is_exact(k, self_connections, seed):
    matrix = wired(20, connect=nm.FixedInDegree(k, self_connections), seed=seed)
    assert_array_equal(np.count_nonzero(matrix, axis=1), k)
    assert matrix.sum() == 20 * k
    assert self_connections or not matrix.trace()


@pytest.mark.parametrize("k", [5, 40])
def test_fixed_in_degree_favours_no_sender(k):
    chosen = wired(2000, connect=nm.FixedInDegree(k), pre=slice(50)).sum(0)[:50]
    assert stats.chi2.sf(((chosen - 40 * k) ** 2).sum() / (40 * k * (1 - k / 50)), 49) > 1e-4


def test_wiring_follows_the_network_s_seed():
    rule = nm.Random(0.5, self_connections=False)
    assert not wired(30, connect=rule).trace()
    assert_array_equal(wired(30, connect=rule, seed=1), wired(30, connect=rule, seed=1))
    assert not np.array_equal(wired(30, connect=rule, seed=1), wired(30, connect=rule, seed=2))


@pytest.mark.parametrize("weights", [0.5, np.full((4, 4), 0.5)])
def test_uniform_all_to_all_is_kept_as_one_number(weights):
    net = nm.Network()
    cells = net.population("cells", 4, nm.LIF())
    net.project(cells, cells, nm.Current(5), weights)
    assert [type(p.wiring) for p in compile_network(net).pathways] == [Pooled]


def test_a_time_off_the_grid_warns_at_the_user_s_line():
    net = nm.Network(dt=0.1)
    cells = net.population("cells", 1, nm.LIF(refractory=0.3))  # 0.3 / 0.1 is not quite 3.
    net.project(cells, cells, nm.Jump(), 1, delay=0.26)
    with pytest.warns(nm.GridWarning, match="'cells->cells': delay: 0.26 ms .* 0.3 ms") as caught:
        plan = compile_network(net)
    assert [w.filename for w in caught] == [__file__]
    assert (plan.max_delay, plan.neurons.refractory[0]) == (3, 3)


def test_the_network_keeps_its_own_copy_of_arrays():
    net, weights = nm.Network(), np.eye(2)
    cells = net.population("cells", 2, nm.LIF())
    net.project(cells, cells, nm.Jump(), weights)
    weights[:] = np.nan
    assert_array_equal(compile_network(net).pathways[0].matrix().toarray(), np.eye(2))
