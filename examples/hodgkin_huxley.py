"""The squid axon's rate against its current, which jumps from 0 to about 50 Hz.

Hodgkin and Huxley (1952), A quantitative description of membrane current and its application to
conduction and excitation in nerve. J. Physiol. 117, 500-544.
"""

import matplotlib.pyplot as plt
import numpy as np

import neuromorph as nm

DENSITIES = np.arange(0, 20.1, 0.5)  # In µA/cm², each of which is 100 pA for this cell.


def build(densities: np.ndarray = DENSITIES) -> nm.Network:
    """Return one patch of membrane for each density of current."""
    net = nm.Network(dt=0.025)
    neuron = nm.HodgkinHuxley(current=100 * densities, method="rk4")
    net.record(net.population("cells", len(densities), neuron), ["v", "m", "h", "n"])
    return net


def steady_rates(result: nm.Result) -> np.ndarray:
    """Return each cell's rate in Hz, from its intervals after the first 200 ms."""
    cells, times = result.spikes("cells")
    trains = [times[(cells == k) & (times > 200)] for k in range(result.trial().size("cells"))]
    return np.array([1000 / np.diff(t).mean() if len(t) > 1 else 0 for t in trains])


if __name__ == "__main__":
    result = nm.simulate(build(), duration=400)
    figure, axes = plt.subplot_mosaic("fv;fg", figsize=(10, 4), layout="constrained")
    axes["f"].plot(DENSITIES, steady_rates(result), "o")
    axes["f"].set(xlabel="Current (µA/cm²)", ylabel="Rate (Hz)")
    shown = np.searchsorted(DENSITIES, 10)
    axes["v"].plot(result.times, result.trace("cells")[:, shown])
    axes["v"].set(title="At 10 µA/cm²", ylabel="v (mV)", xlim=(0, 40))
    for gate in "mhn":
        axes["g"].plot(result.times, result.trace("cells", gate)[:, shown], label=gate)
    axes["g"].set(xlabel="Time (ms)", ylabel="Gate", xlim=(0, 40))
    axes["g"].legend(loc="upper right")
    plt.show()
