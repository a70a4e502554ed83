"""Interneurons that inhibit each other fall into a common gamma rhythm.

Wang and Buzsáki (1996), Gamma oscillation by synaptic inhibition in a hippocampal interneuronal
network model. J. Neurosci. 16, 6402-6413.

The paper's synapse opens for as long as the sender's voltage is high, and it saturates. We
approximate it by a pulse of fixed shape that each spike triggers.
"""

import matplotlib.pyplot as plt
import numpy as np

import neuromorph as nm

# For 10⁻⁴ cm² of membrane: 100 pF, 100 nS and 100 pA stand for 1 µF, 1 mS and 1 µA on each cm².
EQUATIONS = """
dv/dt = (3500*m**3*h*(55 - v) + 900*n**4*(-90 - v) + 10*(-65 - v) + I)/100
dh/dt = phi*(alpha_h*(1 - h) - beta_h*h)
dn/dt = phi*(alpha_n*(1 - n) - beta_n*n)
m = alpha_m/(alpha_m + beta_m)
alpha_m = 1/exprel(-(v + 35)/10)
beta_m = 4*exp(-(v + 60)/18)
alpha_h = 0.07*exp(-(v + 58)/20)
beta_h = 1/(1 + exp(-(v + 28)/10))
alpha_n = 0.1/exprel(-(v + 34)/10)
beta_n = 0.125*exp(-(v + 44)/80)
"""


def build(conductance: float = 10.0) -> nm.Network:
    """Return 100 cells. The open synapses onto one cell add up to `conductance` nS."""
    neuron = nm.Neuron(
        EQUATIONS,
        threshold="v > 0",
        refractory="v > 0",
        parameters={"phi": 5},
        initial={"h": "alpha_h/(alpha_h + beta_h)", "n": "alpha_n/(alpha_n + beta_n)"},
        current=100,
        method="rk4",
    )
    net = nm.Network(dt=0.05)
    start = np.random.default_rng(0).uniform(-70, -50, 100)
    cells = net.population("cells", 100, neuron, v_init=start)
    gaba = nm.DoubleExponential(tau_rise=0.1, tau_decay=10, reversal=-75)
    opened = 0.9  # About the share of the paper's synapse that one spike opens.
    net.project(cells, cells, gaba, opened * conductance / 100)
    net.record(cells[:5])
    return net


if __name__ == "__main__":
    net = build()
    result = nm.simulate(net, duration=500)
    cells, times = result.spikes("cells")
    figure, (top, bottom) = plt.subplots(2, sharex=True, figsize=(10, 5), layout="constrained")
    top.plot(times, cells, "k.", markersize=2)
    top.set_ylabel("Cell")
    bottom.plot(result.times, result.trace(net["cells"][:5]), linewidth=1)
    bottom.set(xlabel="Time (ms)", ylabel="v of five cells (mV)")
    plt.show()
