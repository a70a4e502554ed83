"""A short run costs the same however long the trial already is."""

import tracemalloc

import numpy as np

import neuromorph as nm


def test_one_more_step_copies_nothing_of_the_past_and_leaves_earlier_trials_alone():
    net = nm.Network(dt=1)
    cells = net.population("cells", 20, nm.LIF(current=1e4))
    net.record(cells)
    learns = net.project(cells[0], cells[1:3], nm.Jump(), 0, plasticity=nm.STDP(potentiation=1e-6))
    net.record_weights(learns, every=1)
    peaks, trials = [], []
    with nm.Simulator(net) as simulator:
        simulator.run(5000)
        for _ in range(5):
            tracemalloc.start()
            trials.append(simulator.run(1))
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
    assert np.median(peaks) < 8 * 5000  # Less than a number for each earlier step.
    whole = nm.simulate(net, 5001)
    assert np.array_equal(trials[0].weight_history(learns), whole.weight_history(learns))
    assert np.array_equal(trials[0].trace(cells), whole.trace(cells))
