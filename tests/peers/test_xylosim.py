"""The xylo backend against the vendor's simulator, bit for bit."""

from dataclasses import replace

import numpy as np
import pytest

import neuromorph as nm
from neuromorph.backends.chips.xylo import XyloBackend
from neuromorph.backends.chips.xylo import emulator as xylo_engine
from neuromorph.backends.chips.xylo.quantise import Configuration
from neuromorph.compile.plan import Probe
from neuromorph.compile.program import Program
from neuromorph.conformance.generate import STEPS, random_network
from neuromorph.networks.decision import decision

pytestmark = pytest.mark.peers


def vendor(chip, counts):
    """Return xylosim's spikes as (step, cell), and its v and two currents as (step, cell, 3)."""
    from xylosim.v2 import XyloLayer, XyloSynapse

    n, n_inputs = len(chip.bias), counts.shape[1]
    # The layer holds bare pointers, so these must outlive it.
    synapses = [
        [XyloSynapse(*divmod(int(chip.targets[k]), 2), int(chip.weights[k])) for k in range(*ends)]
        for ends in zip(chip.offsets[:-1], chip.offsets[1:], strict=True)
    ]
    layer = XyloLayer(
        synapses_in=synapses[:n_inputs],
        synapses_rec=synapses[n_inputs:],
        synapses_out=[[]] * n,
        aliases=[[]] * n,
        threshold=chip.threshold.tolist(),
        threshold_out=[],
        has_bias=True,
        bias=chip.bias.tolist(),
        bias_out=[],
        weight_shift_inp=chip.input_shift,
        weight_shift_rec=chip.recurrent_shift,
        weight_shift_out=0,
        dash_mem=chip.membrane_decay.tolist(),
        dash_mem_out=[],
        dash_syns=chip.synapse_decay.reshape(n, 2).tolist(),
        dash_syns_out=[],
        name="peer",
    )
    layer.evolve([[0] * n_inputs, *counts[:-1].tolist()])  # Our sources' spikes take a step.
    states = np.array([layer.rec_v_mem, layer.rec_i_syn, layer.rec_i_syn2]).T
    return np.array(layer.rec_recurrent_spikes), states


def assert_same_as_vendor(program, steps):
    plan, cells = program.plan, np.arange(program.plan.n_neurons)
    plan, chip = replace(plan, probes=(Probe("v", cells),)), XyloBackend().configuration(plan)
    inputs = program.stimulation(0).inputs(range(steps), 0, 0)
    assert not chip.output.any()  # Those with output neurons are run from their files.
    spikes, states = vendor(chip, inputs.counts)
    outputs, raster = XyloBackend().build(plan).advance(inputs), np.zeros_like(spikes)
    np.add.at(raster, (outputs.steps, outputs.cells), 1)
    assert spikes.any()
    np.testing.assert_array_equal(raster, spikes)
    reset, top = plan.neurons.v_reset, plan.neurons.v_threshold
    v = (outputs.traces[0] - reset) / (top - reset) * chip.threshold
    np.testing.assert_array_equal(np.rint(v), states[..., 0])


@pytest.mark.filterwarnings("ignore:Overflow on Xylo")
@pytest.mark.parametrize("seed", range(20))
def test_random_portable_networks(seed):
    """They have more inputs than the chip, which neither simulator's arithmetic minds."""
    assert_same_as_vendor(Program.compile(random_network(seed, portable=True)), STEPS)


def test_the_small_decision():
    task = decision(pool_size=8, trains=4, dt=1.25, reset="subtract")
    assert nm.fit(task, "xylo", trials=1).fits
    assert_same_as_vendor(task.compile(), 1200)


def test_the_ends_of_every_range():
    n, n_inputs, flags = 24, 16, 0
    for seed in range(60):
        rng = np.random.default_rng(seed)

        def draw(low, high, size, rng=rng):
            ends = rng.choice([low, high], size)
            return np.where(rng.random(size) < 0.3, ends, rng.integers(low, high + 1, size))

        senders, targets = np.nonzero(rng.random((n_inputs + n, 2 * n)) < rng.uniform(0.05, 0.5))
        chip = Configuration(
            np.searchsorted(senders, np.arange(n_inputs + n + 1)),
            np.ascontiguousarray(targets),
            draw(-128, 127, len(targets)),
            *draw(0, 7, 2).tolist(),
            draw(0, 15, 2 * n),
            draw(0, 15, n),
            draw(-32768, 32767, n) >> draw(0, 15, n),
            np.maximum(draw(1, 32767, n) >> draw(0, 10, n), 1),
            output=np.zeros(n, bool),
            output_shift=0,
            scale=np.ones(n, int),
        )
        counts = (draw(0, 20, (150, n_inputs)) * (rng.random((150, 1)) < 0.3)).astype(np.uint16)
        sent, i, v, overflows = (np.zeros(k, int) for k in (n_inputs + n, 2 * n, n, n_inputs + n))
        ours = xylo_engine.run(chip, counts, sent, i, v, overflows, np.arange(n))
        for a, b in zip(ours, vendor(chip, counts), strict=True):
            np.testing.assert_array_equal(a, b)
        flags |= np.bitwise_or.reduce(overflows)
    assert flags == 0b1111  # Every kind of overflow happened.
