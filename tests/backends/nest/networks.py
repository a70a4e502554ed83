"""Random recurrent networks with all that the nest backend runs."""

import numpy as np

import neuromorph as nm

STEPS = 200


def recurrent(seed, dt=0.1, method="euler", changing=False):
    rng, net = np.random.default_rng(seed), nm.Network(dt=dt, seed=seed, method=method)

    def population(name, size, current=lambda mean: mean):
        tau_m = rng.uniform(15, 40, size) * dt
        neuron = nm.LIF(
            c_m=rng.uniform(150, 300, size),
            tau_m=tau_m,
            v_rest=rng.uniform(-72, -66, size),
            v_reset=rng.uniform(-75, -58, size),
            v_threshold=rng.uniform(-54, -49, size),
            refractory=rng.integers(0, 6, size) * dt,
            current=current(rng.uniform(4000, 7000, size) / tau_m),
        )
        cells = net.population(name, size, neuron, v_init=rng.uniform(-75, -48, size))
        net.record(cells, "v")
        net.record(cells[1::2], "i_syn", every=3 * dt)
        return cells

    def noisy(mean):
        return nm.WhiteNoise(mean, 50 / np.sqrt(dt)) if changing else mean

    def scheduled(mean):
        times = np.array([0, 1, 37, 90]) * dt
        return nm.Schedule(times, [mean, 0 * mean, 2 * mean, mean]) if changing else mean

    jumps, mixed = population("jumps", 14, noisy), population("mixed", 12)
    currents = population("currents", 11, scheduled)
    noise = net.source("noise", 5, nm.Poisson(700 / dt))  # Often several spikes in a step.
    steps = np.append(rng.integers(0, STEPS, 80), [0, 0])
    given = net.source("given", 3, nm.SpikeTimes(rng.integers(0, 3, 82), steps * dt))
    fast, own = nm.Current(3.3 * dt), nm.Current(rng.uniform(2, 12, 11) * dt)
    net.record(currents, "i_syn", fast)
    targets = [(jumps, nm.Jump()), (mixed, nm.Jump()), (mixed, fast), (currents, fast)]
    for post, synapse in [*targets, (currents, own)]:
        least, scale = int(post is not jumps), 1 if synapse == nm.Jump() else 40 / dt
        for pre in (jumps, mixed[2:], currents[::2], noise, given):
            shape = (len(post), len(pre))
            weights, delays = rng.normal(0, scale, shape), rng.integers(least, 9, shape) * dt
            net.project(pre, post, synapse, weights, nm.Random(0.4), delays)
        for _ in range(2):  # These are pooled, and repeat pairs.
            net.project(noise, post[3:], synapse, rng.uniform(0, scale / 20), delay=least * dt)
    return net
