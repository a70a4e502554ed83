"""Inhibitory synapses learn to balance excitation, and bring a network to a chosen rate.

Vogels, Sprekeler, Zenke, Clopath and Gerstner (2011), Inhibitory plasticity balances excitation and
inhibition in sensory pathways and memory networks. Science 334, 1569-1573.

The network has a fifth of the paper's cells, each with as many inputs, and it learns faster.
"""

import matplotlib.pyplot as plt
import numpy as np

import neuromorph as nm
from neuromorph.terms import post, post_trace, pre, pre_trace


def build(target: float = 5.0) -> nm.Network:
    """Return a network whose excitatory cells have no inhibition yet, and aim at `target` Hz."""
    net = nm.Network(dt=0.1)
    neuron = nm.LIF(c_m=200, tau_m=20, v_rest=-60, v_threshold=-50, refractory=5, current=200)
    start = np.random.default_rng(0).uniform(-60, -50, 2000)
    cells = net.population("cells", 2000, neuron, v_init=start)
    excitatory, inhibitory = cells[:1600], cells[1600:]
    ampa, gaba = nm.Conductance(tau=5, reversal=0), nm.Conductance(tau=10, reversal=-80)

    tau, step = 20, 0.02  # In ms and nS.
    depression = 2 * target * tau / 1000
    change = step * (pre * (post_trace(tau) - depression) + post * pre_trace(tau))
    rule = nm.Rule(change, w_max=100)

    wiring = nm.Random(0.1)
    net.project(excitatory, cells, ampa, 0.3, wiring, name="excitation")
    net.project(inhibitory, inhibitory, gaba, 3, wiring, name="inhibition")
    net.project(inhibitory, excitatory, gaba, 0, wiring, name="learned", plasticity=rule)
    return net


if __name__ == "__main__":
    net = build()
    result = nm.simulate(net, duration=10_000)
    cells, times = result.spikes(net["cells"][:1600])
    figure, axes = plt.subplot_mosaic("rr;ab", figsize=(10, 6), layout="constrained")
    counts, edges = np.histogram(times, np.arange(0, 10_001, 100))
    axes["r"].stairs(counts / 1600 / 0.1, edges, baseline=None, label="Excitatory cells")
    axes["r"].axhline(5, color="grey", linestyle="--", label="Target")
    axes["r"].set(xlabel="Time (ms)", ylabel="Rate (Hz)", yscale="log")
    axes["r"].legend()
    for ax, start, title in ((axes["a"], 0, "At first"), (axes["b"], 9800, "After learning")):
        shown = (cells % 8 == 0) & (times >= start) & (times < start + 200)
        ax.plot(times[shown], cells[shown], "k.", markersize=2)
        ax.set(title=title, xlabel="Time (ms)", ylabel="Cell")
    plt.show()
