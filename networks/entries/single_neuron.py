"""The checks, figure and text of ``single-neuron``."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

import neuromorph as nm
from neuromorph.arrays import Floats, Ints
from neuromorph.backend import Synapse
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within
from neuromorph.theory.cable import passive_cable
from neuromorph.theory.event_driven import event_driven_lif
from neuromorph.theory.response_kernels import spike_response
from neuromorph.theory.squid_axon import hodgkin_huxley

from ..dynamics.cortex import BRUNEL_WANG, INHIBITORY, NONSELECTIVE, Conductances
from ..dynamics.neuron import CELLS, SYNAPSES, single_neuron
from ._measuring import r_squared

_CURRENTS = np.arange(550.0, 1001, 50)
_PULSE = nm.Schedule.pulse(0, 1, 100)
_AXON, _ADAPTING = "Rolls: Hodgkin-Huxley neuron", "Rolls: adapting integrate-and-fire neuron"
_RECEPTORS, _KERNELS = "Rolls: AMPA, NMDA and GABA synapses", "Rolls: spike response model"
_EVENTS = "MacLennan: event-driven and compartmental neurons"


def _intervals(currents: ArrayLike, adaptation: float) -> list[Floats]:
    """Return the intervals between spikes at each current, without synaptic input."""
    task = single_neuron(
        currents, cells=1, adaptation=adaptation, ampa=0, nmda=0, gaba=0, duration=1000
    )
    return [np.diff(trial.spikes(CELLS)[1]) for trial in nm.simulate(task)]


def _steady_rates(currents: ArrayLike, adaptation: float) -> Floats:
    return np.array([1000 / i[-1] if i.size else 0 for i in _intervals(currents, adaptation)])


def _lif_rate(current: ArrayLike) -> Floats:
    target = -70 + np.asarray(current) / 25
    return 1000 / (2 + 20 * np.log((target + 55) / (target + 50)))


def _adapts(quick: bool, adaptation: float = 2) -> Check:
    claim = "Adaptation lengthens the first intervals (ms) of a step of 800 pA"
    first = list(_intervals(800, adaptation)[0][:5].round(6))
    return ordered(claim, first, "rising", basis="published").as_main(_ADAPTING)


def _cell_checks(quick: bool) -> Iterator[Check]:
    claim = "Rate (Hz) at 550, 600 and 1,000 pA, without adaptation"
    currents = [550, 600, 1000]
    yield near(claim, _steady_rates(currents, 0), _lif_rate(currents), 0.02, basis="derived")
    claim = "It starts firing at 500 pA: rate (Hz) at 499 and 501 pA"
    yield near(claim, _steady_rates([499, 501], 0), np.r_[0, _lif_rate(501)], 0.02, basis="derived")
    yield _adapts(quick)
    claim = "Rate is near linear from 550 to 1,000 pA: R² without and with adaptation"
    fits = [r_squared(_CURRENTS, _steady_rates(_CURRENTS, g)) for g in (0, 2)]
    yield within(claim, fits, low=0.98, basis="own").as_main(_ADAPTING)


def _probe(
    synapse: Synapse, weight: float, rate: float, cell: nm.LIF, variable: str, size: int = 200
) -> Floats:
    """Return a variable of cells that each get their own Poisson input, once it has settled."""
    network = nm.Network(dt=0.1)
    network.population(CELLS, size, cell)
    network.source("input", size, nm.Poisson(rate))
    network.project("input", CELLS, synapse, weight, nm.OneToOne())
    network.record(CELLS, variable, every=1)
    return nm.simulate(network, 1200).trace(CELLS, variable)[200:]


def _blocked(quick: bool, magnesium: float = 1) -> Check:
    clamped = nm.LIF(c_m=1e12, v_rest=[-70, -55, -50, 0], v_threshold=100)
    blocked, free = (
        _probe(nm.NMDA(mg=mg, reversal=10), 1, 40, clamped, "i_syn", 4).mean(axis=0)
        for mg in (magnesium, 0)
    )
    claim = "Share of the NMDA current that magnesium lets pass at -70, -55, -50 and 0 mV"
    shares = [0.0445, 0.1055, 0.1385, 0.7812]
    return near(claim, blocked / free, shares, 0.002, basis="derived").as_main(_RECEPTORS)


def _synapse_checks(quick: bool) -> Iterator[Check]:
    yield _blocked(quick)
    clamped, rates = nm.LIF(c_m=1e12), np.array([1000, 2000])
    ampa, nmda = (
        [_probe(synapse, 1, rate, clamped, "i_syn", 50).mean() / 70 for rate in rates]
        for synapse in (SYNAPSES["AMPA"], nm.NMDA(mg=0))
    )
    claim = "AMPA adds up: mean conductance over weight at 1 and 2 kHz"
    yield near(claim, ampa, rates * 2 / 1000, 0.02, basis="derived").as_main(_RECEPTORS)
    yield within("NMDA saturates: the same", nmda, 0.95, 1, basis="derived").as_main(_RECEPTORS)

    def depolarisation(synapse: Synapse, weight: float) -> float:
        cells = (nm.LIF(c_m=500, current=current) for current in (0, 250))
        low, high = (_probe(synapse, weight, 2000, cell, "v", 50).mean() for cell in cells)
        return high - low

    claim = "Response (mV) to 250 pA: GABA as large as the leak halves it, a current leaves it"
    found = [depolarisation(SYNAPSES["GABA"], 1.25), depolarisation(nm.Current(10), -12.5)]
    yield near(claim, found, [5, 10], 0.03, basis="derived").as_main(_RECEPTORS)
    silent = nm.LIF(c_m=500, v_threshold=100)
    jumps = _probe(nm.Jump(), 0.5, 1000, silent, "v").std()
    currents = _probe(nm.Current(10), 25, 1000, silent, "v").std()
    claim = "Voltage SD with jumps, over that with 10 ms currents of the same charge"
    yield near(claim, jumps / currents, np.sqrt(1 + 10 / 20), 0.03, basis="derived")


def _typical_checks(trials: int) -> Iterator[Check]:
    typical = replace(
        BRUNEL_WANG,
        onto_excitatory=Conductances(2.08, 0.052, 0.164, 0.67),
        onto_inhibitory=Conductances(1.62, 0.0405, 0.129, 0.49),
    )
    for cells, expected in ((1000, [2.4, 10.5]), (2000, [0.7, 5.1])):
        network = replace(typical, cells=cells).network(["A"], cells, w_plus=1, dt=0.1)
        result = nm.simulate(network, 2500, trials=trials)
        rates = [
            np.mean([trial.rates(name, 500) for trial in result])
            for name in (NONSELECTIVE, INHIBITORY)
        ]
        claim = (
            f"Resting E and I rates (Hz) of {cells:,} cells with the book's typical conductances"
        )
        yield near(claim, rates, expected, 0.15, basis="own")


def _clocked(inputs: nm.SpikeTimes, weights: Floats, refractory: float) -> tuple[Ints, Floats]:
    """Simulate 1 s of cells that decay exactly over 10 ms, and take off the step that inputs take."""
    network = nm.Network(dt=0.1)
    cell = nm.LIF(tau_m=-0.1 / np.expm1(-0.01), v_rest=0, v_threshold=1, refractory=refractory)
    network.population(CELLS, len(weights), cell)
    network.source("input", weights.shape[1], inputs)
    network.project("input", CELLS, nm.Jump(), weights)
    indices, times = nm.simulate(network, 1000.1).spikes(CELLS)
    return indices, times - 0.1


def _agreement(*runs: tuple[Ints, Floats]) -> float:
    """Return the share of all spikes that both runs have."""
    a, b = (set(zip(cells, np.rint(10 * times), strict=True)) for cells, times in runs)
    return len(a & b) / len(a | b)


def _leaks(quick: bool, tau_m: float = 10) -> Check:
    regular = nm.SpikeTimes(np.zeros(200), 5 * np.arange(200))
    cells, _ = event_driven_lif(regular, [[0.3934], [0.45]], 1000, tau_m=tau_m)
    claim = "Event-driven LIF: rate (Hz) with jumps of 0.3934 and 0.45 thresholds every 5 ms"
    return near(claim, np.bincount(cells, minlength=2), [0, 40], 0, basis="derived").as_main(
        _EVENTS
    )


def _stays_refractory(quick: bool, refractory: float = 2) -> Check:
    strong = nm.SpikeTimes(np.zeros(400), 0.5 * np.arange(400))
    shortest = np.diff(spike_response(strong, [1.0], 200, refractory=refractory)[1]).min()
    claim = "Its shortest interval (ms) under strong input, with a refractory time of 2 ms"
    return within(claim, shortest, low=2, basis="derived").as_main(_KERNELS)


def _event_checks(quick: bool) -> Iterator[Check]:
    yield _leaks(quick)
    rng = np.random.default_rng(0)
    weights = rng.uniform(-0.2, 0.6, (10, 20))
    dense = nm.SpikeTimes(rng.integers(20, size=2000), rng.integers(10000, size=2000) / 10)
    claim = "Share of its spikes that the simulator matches, with exact decay and random input"
    same = _agreement(event_driven_lif(dense, weights, 1000), _clocked(dense, weights, 0))
    yield near(claim, same, 1, 0, basis="derived").as_main(_EVENTS)
    spaced = nm.SpikeTimes(rng.integers(20, size=400), 2.5 * np.arange(400))
    claim = "The same for the spike response model, with no input while it is refractory"
    same = _agreement(spike_response(spaced, weights, 1000), _clocked(spaced, weights, 2))
    yield near(claim, same, 1, 0, basis="derived").as_main(_KERNELS)
    yield _stays_refractory(quick)


def _first_spikes(**channels: float) -> Floats:
    """Return the voltage above rest for 12 ms of three currents."""
    return hodgkin_huxley([500, 1000, 2000], 12, **channels).values + 65


def _all_or_none(quick: bool, **channels: float) -> Check:
    claim = "Its spike is all or none: height (mV) at 5, 10 and 20 µA/cm²"
    return near(claim, _first_spikes(**channels).max(axis=0), 105, 0.05, basis="own").as_main(_AXON)


def _membrane_checks(quick: bool) -> Iterator[Check]:
    times, v = hodgkin_huxley([0, 600, 650, 1000], 200)
    crossings = (v[:-1] < 0) & (v[1:] >= 0) & (times[1:, None] > 100)
    intervals = [np.diff(times[1:][column]) for column in crossings.T]
    yield near("Hodgkin-Huxley: voltage (mV) at rest", v[-1, 0], -65, 0.001, basis="derived")
    claim = "It starts firing abruptly: steady rate (Hz) at 6, 6.5 and 10 µA/cm²"
    rates = [1000 / i.mean() if i.size else 0 for i in intervals[1:]]
    yield near(claim, rates, [0, 55.1, 68.3], 0.01, basis="own").as_main(_AXON)
    yield _all_or_none(quick)
    v = _first_spikes()
    brief = 0.01 * np.sum(v > v.max(axis=0) / 2, axis=0)
    yield within("And brief: width (ms) at half height", brief, high=2, basis="own").as_main(_AXON)

    v = passive_cable(_PULSE, 100).values[:, [0, 5, 10, 19]]
    claim = "Passive cable: peak (mV) of a 1 ms pulse, 0, 5, 10 and 19 compartments away"
    yield ordered(claim, list(v.max(axis=0)), "falling", basis="derived")
    widths = 0.1 * np.sum(v > v.max(axis=0) / 2, axis=0)
    claim = "Its width at half height (ms)"
    yield ordered(claim, list(widths), "rising", basis="published").as_main(_EVENTS)


def _checks(quick: bool) -> Iterator[Check]:
    yield from _cell_checks(quick)
    yield from _synapse_checks(quick)
    if not quick:
        yield from _typical_checks(12)
    yield from _event_checks(quick)
    yield from _membrane_checks(quick)


def _draw(figure: Canvas) -> None:
    first, second, third, fourth = figure.subplots(1, 4)
    task = single_neuron(400)
    trial, cell = nm.simulate(task).trial(), task.network[CELLS][0]
    first.plot(trial.times, trial.trace(cell), linewidth=0.8)
    first.vlines(trial.spikes(cell)[1], -50, -40, linewidth=0.8)
    first.set(title="A step of 400 pA", xlabel="time (ms)", ylabel="voltage (mV)")
    currents, above = np.arange(400.0, 1001, 25), np.linspace(500.001, 1000, 200)
    second.plot(above, _lif_rate(above), color="0.6", label="closed form")
    for label, adaptation in (("simulated", 0), ("adapting", 2)):
        second.plot(currents, _steady_rates(currents, adaptation), ".", label=label)
    second.set(title="Steady rate", xlabel="current (pA)", ylabel="rate (Hz)")
    second.legend(frameon=False, fontsize="small", loc="upper left", handlelength=1)
    third.plot(*hodgkin_huxley(nm.Schedule([10], [1000]), 60))
    third.set(title="Hodgkin-Huxley, 10 µA/cm²", xlabel="time (ms)", ylabel="voltage (mV)")
    times, v = passive_cable(_PULSE, 30)
    fourth.plot(times, v[:, [0, 5, 19]], label=["at the input", "5 away", "19 away"])
    fourth.set(title="A pulse along a cable", xlabel="time (ms)", ylabel="above rest (mV)")
    fourth.legend(frameon=False)


ENTRY = Entry(
    summary="An adapting cell with AMPA, NMDA and GABA synapses, and four reference neurons",
    source="Rolls 2016; Hodgkin and Huxley 1952; MacLennan 2017",
    notes="""
        The task steps the current of unconnected copies of a pyramidal cell (500 pF, 25 nS) amid
        Poisson input. The source leaves adaptation and the input open, so those numbers are ours.
        Its "typical" conductances come with no network size, and the resting rates depend on it.

        The reference neurons in `neuromorph.theory` are NumPy only, and run on no backend:
        `hodgkin_huxley`, `spike_response`, `event_driven_lif` and `passive_cable`. To solve equations of
        your own, with noise and batches of trials, use `integrate` from the same module.
    """,
    example="""
        import neuromorph as nm
        from neuromorph.networks.dynamics import single_neuron
        from neuromorph.theory import event_driven_lif, hodgkin_huxley, passive_cable, spike_response

        task = single_neuron(current=800, cells=50, gaba=800)
        assert task.measure(nm.simulate(task))["adapted"] < 1

        times, v = hodgkin_huxley([0, 1000], duration=20)  # a column for each current
        times, v = passive_cable(nm.Schedule.pulse(0, 1, 100), duration=50, compartments=30)
        inputs = nm.SpikeTimes([0, 1, 0], [1.0, 2.5, 4.0])
        for model in (event_driven_lif, spike_response):
            cells, times = model(inputs, weights=[[0.5, 0.4]], duration=10)
            assert list(times) == [4]
    """,
    checks=_checks,
    draw=_draw,
    task=single_neuron,
    controls={
        "no sodium channels": partial(_all_or_none, g_na=0),
        "no adaptation": partial(_adapts, adaptation=0),
        "no magnesium": partial(_blocked, magnesium=0),
        "no refractory kernel": partial(_stays_refractory, refractory=0),
        "no leak between events": partial(_leaks, tau_m=1e9),
    },
    misprints=(
        "Rolls 2016 prints the sodium gates as m h³; Hodgkin and Huxley's are m³ h.",
        "It misplaces a bracket in the magnesium block, which would pass 8% too much at -55 mV.",
    ),
)
