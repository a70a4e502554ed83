"""Learning on Loihi 2: the emulator against stock Lava and against floating point."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import neuromorph as nm
from neuromorph.backends.chips.loihi import Loihi2Backend, emulator
from neuromorph.backends.lava.loihi import LavaFixedBackend
from neuromorph.compile.program import Program
from neuromorph.networks.memory import online_memory
from neuromorph.terms import post, post_trace, pre, pre_trace

slow = pytest.mark.slow

START = 128 / 255


def plan_of(net):
    return Program.compile(net, ()).plan


def trains(seed, shape=(4, 12), rate=40, steps=500):
    """Return the spikes of a teacher and of the inputs, as (cells, steps)."""
    rng = np.random.default_rng(seed)
    return [rng.random((n, steps)) < rate / 1000 for n in shape]


def taught(rule, spikes, weight=START, **options):
    """Cells that spike one step after their teacher, whatever they learn."""
    net = nm.Network(dt=1)
    teacher, inputs = (
        net.source(name, len(each), nm.SpikeTimes(*np.nonzero(each)))
        for name, each in zip(("teacher", "inputs"), spikes, strict=True)
    )
    cells = net.population("cells", teacher.size, nm.LIF(tau_m=1, v_threshold=-20))
    net.project(teacher, cells, nm.Jump(), 100, nm.OneToOne())
    net.project(inputs, cells, nm.Jump(), weight, name="learned", plasticity=rule, **options)
    return net


def stdp(size=0.01, tau=20):
    return nm.STDP(tau, tau, size, size, 0, 1)


def changes(net, backend="loihi2", duration=500):
    return nm.simulate(net, duration, backend=backend).trial().weights("learned") - START


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def tangle():
    """Rules of both signs that use every trace, reach their bounds, are switched and drive cells."""
    rng, net = np.random.default_rng(0), nm.Network(dt=1)
    inputs = net.source("inputs", 6, nm.Poisson(np.geomspace(20, 900, 6)))
    a, b = (net.population(name, 5, nm.LIF(current=rng.uniform(300, 900, 5))) for name in "ab")
    up = post * (0.06 * pre_trace(16.8) - 0.02 * pre_trace(40))
    down = pre * (0.06 * post_trace(5) + 0.03 * post_trace(33.7) - 0.01 * post_trace(60) + 0.01)
    rule = nm.Rule(0.25 * (up - down), w_min=0, w_max=0.25)
    gate = nm.Schedule([0, 20, 90, 91, 92], [0, 1, 0, 1, 0])
    sparse = 0.1 * (rng.random((5, 6)) < 0.7)
    net.project(inputs, a, nm.Jump(), sparse, name="learned", plasticity=rule, learning=gate)
    net.project(a, b, nm.Jump(), -1, name="other", plasticity=nm.STDP(10, 10, 2, 2.4, -4, 0))
    net.project(b, a, nm.Jump(), 0.4, delay=2)
    net.record(a, "v")
    net.record(b, "v")
    return net


def assert_same(a, b):
    assert_array_equal(a.events(), b.events())
    for name in "ab":
        assert_array_equal(a.trace(name, "v"), b.trace(name, "v"))
    for name in ("learned", "other"):
        assert_array_equal(a.weights(name), b.weights(name))


def test_the_emulator_learns_lava_s_very_bits():
    backends = [kind(headroom=4) for kind in (Loihi2Backend, LavaFixedBackend)]
    assert backends[0].image(plan_of(tangle())).learners[1].synapses.exponent[0] < 0
    ours, lava = (nm.simulate(tangle(), 120, backend=x).trial() for x in backends)
    assert len(np.unique(ours.weights("learned"))) > 8 < len(np.unique(ours.weights("other")))
    assert_same(ours, lava)


@slow
def test_means_and_spreads_are_lava_s_whatever_the_random_numbers(monkeypatch):
    net = taught(nm.STDP(20, 20, 0.02, 0.01, 0, 1), trains(0, (30, 40)))
    lava = changes(net, "lava-fixed")
    assert_array_equal(changes(net), lava)
    rng = np.random.default_rng(0)
    monkeypatch.setattr(emulator, "draws", lambda start, steps: rng.random((steps, 3)))
    ours = np.array([changes(net) for _ in range(40)])
    for measure in (np.mean, np.std):
        found = measure(ours, axis=(1, 2))
        assert 0 < found.std() < 0.1 * measure(lava)
        assert abs(measure(lava) - found.mean()) < 4 * found.std()


def test_a_trial_is_the_same_alone_in_a_batch_in_pieces_and_on_any_thread():
    batch = nm.simulate(tangle(), 120, backend="loihi2", trials=4, threads=2)
    assert not np.array_equal(*(batch.trial(k).weights("other") for k in (2, 3)))
    with nm.Simulator(tangle(), "loihi2") as simulator:
        simulator.run(50)
        with simulator.fork() as twin:
            assert_same(twin.run(120), batch.trial(0))
        assert_same(simulator.run(70), batch.trial(0))
        for number in (3, 1, 2):
            simulator.reset(number)
            assert_same([simulator.run(ms) for ms in (1, 19, 71, 29)][-1], batch.trial(number))


@pytest.mark.parametrize("backend", ["loihi2", pytest.param("lava-fixed", marks=slow)])
def test_weights_are_kept_recorded_and_switched(backend):
    spikes, rule = trains(0, rate=100, steps=60), nm.STDP(20, 20, 0.02, 0.01, 0, 1)
    net = taught(rule, spikes, learning=nm.Schedule.pulse(20, 40, 1))
    net.record_weights("learned", every=20)
    with nm.Simulator(net, backend) as simulator:
        first = simulator.run(60)
        simulator.reset(1, keep_weights=True)
        second = simulator.run(60).weights("learned")
        simulator.reset()
        assert_allclose(simulator.run(1).weights("learned"), START)
    start, waited, trained, last = first.weight_history("learned")
    assert_array_equal([start, trained], [waited, last])
    assert rms(trained - start) > 0.01
    resumed = taught(rule, spikes, first.weights("learned"), learning=nm.Schedule.pulse(20, 40, 1))
    assert_allclose(second - START, changes(resumed, duration=60), atol=1e-12)


def ideal_changes(spikes, size, impulse, rng):
    """STDP with exact coefficients and independent rounding; traces are exact without an impulse."""

    def rounded(values):
        return np.floor(values + rng.random(values.shape))

    teacher, inputs = (np.array(each) for each in zip(*spikes, strict=True))
    x, y = np.zeros((len(spikes), 1, 12)), np.zeros((len(spikes), 4, 1))
    change = 0 * x * y
    for t in range(500):
        x0, y0 = inputs[:, None, :, t], teacher[:, :, None, t - 1] * (t > 0)
        x, y = (z * np.exp(-1 / 20) for z in (x, y))
        if impulse:
            x, y = (rounded(z * impulse + 1e-9) / impulse for z in (x, y))
        x = x + x0
        change += rounded(255 * size * (y0 * x - x0 * y))
        y = y + y0
    return change / 255


@pytest.mark.parametrize("size", [0.01, 0.03])
def test_the_error_is_that_of_rounding_traces_and_weights(size):
    """Run with -s to see the figures of the manual."""
    spikes, rng = [trains(seed) for seed in range(40)], np.random.default_rng(0)
    nets = [taught(stdp(size), each) for each in spikes]
    exact, chip = (np.array([changes(net, x) for net in nets]) for x in ("native", "loihi2"))
    models = [ideal_changes(spikes, size, impulse, rng) for impulse in (0, 21)]
    weights, both, found = (rms(x - exact) / rms(exact) for x in (*models, chip))
    print(f"{size}: weights {weights:.1%}, weights and traces {both:.1%}, loihi2 {found:.1%}")
    assert found < 1.1 * both
    assert np.sum(chip * exact) / np.sum(exact**2) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(
    ("tau", "rate", "headroom", "steps"), [(200, 100, 1, 500), (20, 800, 8, 60)]
)
def test_traces_have_room_for_busy_cells(tau, rate, headroom, steps):
    rule = nm.Rule(0.001 * post * pre_trace(tau), w_max=1)
    net = taught(rule, trains(0, rate=rate, steps=steps), 0)
    found, exact = (
        np.mean(changes(net, x, steps) + START)
        for x in (Loihi2Backend(headroom=headroom), "native")
    )
    assert 0.2 < exact < 0.8
    assert found == pytest.approx(exact, rel=0.1)


def test_a_weight_at_its_bound_stays_there_while_the_rule_pushes_it():
    rule = nm.Rule(post * (0.2 * pre_trace(20) - 0.05), w_min=0, w_max=1)
    net = taught(rule, [np.arange(10)[None] == 5, np.arange(10)[None] == 4], 1)
    assert changes(net, duration=10) + START == pytest.approx(1)


@pytest.mark.parametrize(
    ("rule", "weight", "words"),
    [
        (stdp(1e-5), 0.5, "change a coefficient"),
        (nm.STDP(w_max=1), 0.5, "between 0 and a bound"),
        (nm.Hebbian(1e-3, w_max=1), -0.5, "outside 0 to 1"),
        (nm.Rule(0.1 * pre * post * pre_trace(20), w_max=1), 0.5, "only terms"),
    ],
)
def test_rules_that_do_not_fit_are_refused(rule, weight, words):
    with pytest.raises(nm.UnsupportedError, match=words):
        changes(taught(rule, trains(0), weight))


def test_learning_is_switched_but_not_scaled():
    with pytest.raises(nm.UnsupportedError, match=r"'learned'.*Keep learning at 0 or 1"):
        changes(taught(stdp(), trains(0), learning=0.5))


def test_only_lava_limits_the_matrix():
    plan = plan_of(taught(stdp(), trains(0, (400, 400), steps=5)))
    assert Loihi2Backend().obstacles(plan) == []
    assert "320,000 entries" in str(*LavaFixedBackend().obstacles(plan))


@pytest.mark.filterwarnings("ignore:.*downwards")
@pytest.mark.parametrize(("gain", "low", "high"), [(1, 0.9, 1), (0, 0, 0)])
def test_the_online_memory_learns_in_fixed_point(gain, low, high):
    task = online_memory(learning_gain=gain)
    trial = nm.simulate(task, backend="loihi2", trials=1).trial()
    assert low <= task.readout(trial)["recalled"] <= high


@slow
@pytest.mark.filterwarnings("ignore:.*downwards")
def test_lava_learns_a_small_online_memory_as_the_emulator_does():
    task = online_memory(cells=30, stored=1, active=12)
    ours, lava = (nm.simulate(task, backend=x, trials=1).trial() for x in ("loihi2", "lava-fixed"))
    assert task.readout(lava)["recalled"] == 1
    assert_array_equal(ours.events(), lava.events())
    assert_array_equal(ours.weights("learned"), lava.weights("learned"))


SWITCH_IT = """
import numpy as np
from neuromorph.backends.lava_runtime.compatibility import import_lava
import_lava()
from lava.magma.core.run_conditions import RunSteps
from lava.magma.core.run_configs import Loihi2SimCfg
from lava.proc.io.source import RingBuffer
import net
graph = net.build()
RingBuffer(data=np.load("spikes.npy")).s_out.connect(graph.inputs)
try:
    for on in (False, True, False):
        graph.set_learning("learned", on)
        graph.neurons.run(RunSteps(20), Loihi2SimCfg(select_tag="fixed_pt"))
    np.save("weights.npy", graph.learning[0].weights.get())
finally:
    graph.neurons.stop()
"""


@slow
def test_an_exported_script_learns_and_is_switched(cli, tmp_path):
    spikes = trains(0, rate=100, steps=60)
    net = taught(stdp(0.02), spikes, learning=nm.Schedule.pulse(20, 40, 1))
    nm.save(net, tmp_path / "net.h5")
    data = cli("export", "net.h5", "--for", "loihi2", "--out", "net.py")[1]
    assert "set_learning('learned', False)" in data["notes"][-1]
    np.save(tmp_path / "spikes.npy", np.vstack(spikes).astype(int))
    subprocess.run([sys.executable, "-c", SWITCH_IT], cwd=tmp_path, timeout=120, check=True)
    found = np.load(tmp_path / "weights.npy")[:, 4:] / 255 - START
    assert rms(found) > 0.01
    assert_allclose(found, changes(net, duration=60), atol=1e-12)
