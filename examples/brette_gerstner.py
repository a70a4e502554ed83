"""Adaptation, bursts and rebound in the adaptive exponential cell.

Brette and Gerstner (2005), Adaptive exponential integrate-and-fire model as an effective description
of neuronal activity. J. Neurophysiol. 94, 3637-3642.
"""

import matplotlib.pyplot as plt

import neuromorph as nm

BEHAVIOURS = ("Adaptation", "Bursts, with a high reset", "Rebound, with strong coupling of w to v")


def build() -> nm.Network:
    """Return three cells. The first has the paper's standard values."""
    steps = nm.Schedule(
        [0, 200, 400, 500], [[500, 500, -800], [0, 0, -800], [0, 0, 0], [800, 800, 0]]
    )
    neuron = nm.AdEx(
        e_l=[-70.6, -70.6, -60],
        v_reset=[-70.6, -47, -60],
        a=[4, 4, 80],
        tau_w=[144, 144, 720],
        v_peak=20,
        current=steps,
    )
    net = nm.Network(dt=0.1)
    net.record(net.population("cells", 3, neuron), ["v", "w"])
    return net


if __name__ == "__main__":
    result = nm.simulate(build(), duration=1000)
    cells, times = result.spikes("cells")
    figure, axes = plt.subplots(3, 2, sharex=True, figsize=(10, 6), layout="constrained")
    for k, (name, (left, right)) in enumerate(zip(BEHAVIOURS, axes, strict=True)):
        left.plot(result.times, result.trace("cells")[:, k], linewidth=1)
        left.vlines(times[cells == k], -45, 20, linewidth=1)  # v is recorded after its reset.
        left.set(title=name, ylabel="v (mV)")
        right.plot(result.times, result.trace("cells", "w")[:, k], color="C1")
        right.set_ylabel("w (pA)")
    figure.supxlabel("Time (ms)")
    plt.show()
