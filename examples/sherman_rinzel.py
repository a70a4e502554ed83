"""A weak gap junction makes two pacemakers alternate, and a strong one makes them fire together.

Sherman and Rinzel (1992), Rhythmogenic effects of weak electrotonic coupling in neuronal models.
Proc. Natl. Acad. Sci. USA 89, 2471-2474.
"""

import matplotlib.pyplot as plt

import neuromorph as nm

# The paper's conductances are ratios. With 20 pF for its time constant of 20 ms, they are in nS.
PACEMAKER = nm.Neuron(
    """
    dv/dt = (3.6*m*(25 - v) + (10*n + 4*s)*(-75 - v) + I)/20
    dn/dt = 0.8*(n_steady - n)/20
    m = 1/(1 + exp((-20 - v)/12))
    n_steady = 1/(1 + exp((-17 - v)/5.6))
    """,
    threshold="v > -35",
    refractory="v > -35",
    parameters={"s": 0.15},  # The slow gate, which is held fixed.
    initial={"n": "n_steady"},
)


def build(coupling: float) -> nm.Network:
    """Return two cells that start 1 mV apart, with a junction of `coupling` nS."""
    net = nm.Network(dt=0.1)
    cells = net.population("cells", 2, PACEMAKER, v_init=[-55, -54])
    net.project(cells[0], cells[1], nm.GapJunction(), coupling)
    net.record(cells)
    return net


if __name__ == "__main__":
    figure, axes = plt.subplots(2, sharex=True, figsize=(10, 5), layout="constrained")
    for coupling, ax in zip((0.08, 0.24), axes, strict=True):
        result = nm.simulate(build(coupling), duration=4000)
        ax.plot(result.times, result.trace("cells"), linewidth=1)
        ax.set(title=f"A junction of {coupling} nS", ylabel="v (mV)")
    axes[-1].set_xlabel("Time (ms)")
    plt.show()
