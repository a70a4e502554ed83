"""Five types of cortical cell, from one pair of equations.

Izhikevich (2003), Simple model of spiking neurons. IEEE Trans. Neural Netw. 14, 1569-1572.
"""

import matplotlib.pyplot as plt
import numpy as np

import neuromorph as nm

TYPES = {  # a, b, c, d
    "Regular spiking": (0.02, 0.2, -65, 8),
    "Intrinsically bursting": (0.02, 0.2, -55, 4),
    "Chattering": (0.02, 0.2, -50, 2),
    "Fast spiking": (0.1, 0.2, -65, 2),
    "Low-threshold spiking": (0.02, 0.25, -65, 2),
}


def build() -> nm.Network:
    """Return one cell of each type. All get a step of current at 50 ms."""
    a, b, c, d = np.transpose(list(TYPES.values()))
    neuron = nm.Izhikevich(a=a, b=b, c=c, d=d, current=nm.Schedule([50], [10]))
    net = nm.Network(dt=0.1)
    net.record(net.population("cells", len(TYPES), neuron))
    return net


if __name__ == "__main__":
    result = nm.simulate(build(), duration=300)
    cells, times = result.spikes("cells")
    figure, axes = plt.subplots(len(TYPES), sharex=True, figsize=(7, 7), layout="constrained")
    for k, (name, ax) in enumerate(zip(TYPES, axes, strict=True)):
        ax.plot(result.times, result.trace("cells")[:, k], linewidth=1)
        ax.vlines(times[cells == k], -50, 30, linewidth=1)  # v is recorded after its reset.
        ax.set(title=name, ylabel="v (mV)")
    axes[-1].set_xlabel("Time (ms)")
    plt.show()
