"""The checks, figure and text of ``mean-field``."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import neuromorph as nm
from neuromorph.analysis import plots
from neuromorph.catalogue import Canvas, Check, Entry, near
from neuromorph.theory import FixedPoint, MeanField, bifurcation, plot_bifurcation
from neuromorph.theory.transfer import nmda_gate

from ..dynamics.cortex import BRUNEL_WANG, DECO_ROLLS, INHIBITORY, NMDA, NONSELECTIVE, WANG

_DT, _SETTLE, _WINDOW = 0.1, 500, 10_000
_REST, _MEMORY = (NONSELECTIVE, INHIBITORY), ("A", "B", NONSELECTIVE, INHIBITORY)
_UNIFORM, _BOOK = "Brunel and Wang at w+ = 1", "Deco and Rolls"
_SYSTEM = "Rolls: mean field of the spiking module"

# Rates in Hz of the pools `_REST` and `_MEMORY`, from a separate solution of the same equations.
_EXPECTED = {
    _UNIFORM: ([2.66, 8.78], None),
    "Brunel and Wang": ([2.66, 8.78], [35.53, 1.56, 3.70, 11.33]),
    "Deco and Rolls": ([1.65, 6.86], [39.98, 0.68, 3.05, 11.60]),
    "Wang": ([2.72, 8.72], [26.23, 0.91, 4.12, 12.92]),
}


def _five_pools(w_plus: float) -> nm.Network:
    return BRUNEL_WANG.network("ABCDE", 1000, w_plus, _DT)


def _modules() -> dict[str, nm.Network]:
    return {
        _UNIFORM: _five_pools(1),
        "Brunel and Wang": _five_pools(2.1),
        "Deco and Rolls": DECO_ROLLS.network("AB", 1000, 2.2, _DT),
        "Wang": WANG.network("AB", 2000, 1.7, _DT),
    }


def _state(points: list[FixedPoint], active: set[str], pools: tuple[str, ...]) -> list[float]:
    """Return rates in the stable state where just the `active` pools stand out; NaN if there is none."""
    for point in points:
        above = {name for name, rate in point.rates.items() if rate > 2 * point.rates[NONSELECTIVE]}
        if point.stable and above - {INHIBITORY} == active:
            return [point.rates[name] for name in pools]
    return [np.nan] * len(pools)


def _simulated_rest(network: nm.Network, trials: int) -> list[float]:
    """Return the mean rates of all excitatory and of all inhibitory cells."""
    result = nm.simulate(network, duration=_SETTLE + _WINDOW, trials=trials)
    excitatory = [name for name in network.populations if name != INHIBITORY]
    return [
        float(np.concatenate([t.rates(name, _SETTLE) for t in result for name in names]).mean())
        for names in (excitatory, [INHIBITORY])
    ]


def _against_spikes(name: str, rest: list[float], trials: int) -> Check:
    claim = f"{name}: rest, E and I (Hz), against {trials * _WINDOW // 1000} s of spiking"
    check = near(claim, rest, _simulated_rest(_modules()[name], trials), 0.15, basis="own")
    return check.as_main(_SYSTEM) if name == _BOOK else check


def _memory_against_spikes(winner: float, cells: int, trials: int) -> Check:
    cue = nm.Condition("cue", {"stimulus A": nm.Poisson(nm.Schedule.pulse(0, 500, 200))})
    task = nm.Task(DECO_ROLLS.network("AB", cells, 2.2, _DT), 2500, conditions=[cue])
    simulated = np.mean([trial.rates("A", 1000) for trial in nm.simulate(task, trials=trials)])
    claim = f"{_BOOK}: the winner's rate (Hz), against {cells:,} spiking cells after a cue"
    return near(claim, winner, simulated, 0.15, basis="own")


def _without_nmda(quick: bool) -> Check:
    """Predict the same spikes with a theory that leaves out the slow excitation."""
    fast = replace(
        DECO_ROLLS,
        onto_excitatory=DECO_ROLLS.onto_excitatory._replace(nmda=0),
        onto_inhibitory=DECO_ROLLS.onto_inhibitory._replace(nmda=0),
    )
    points = MeanField(fast.network("AB", 1000, 2.2, _DT)).fixed_points()
    return _against_spikes(_BOOK, _state(points, set(), _REST), 3 if quick else 10)


def _checks(quick: bool) -> Iterator[Check]:
    psi = nmda_gate(np.array([3, 10, 40]) / 1000, NMDA)
    claim = "Mean opening of an NMDA gate at 3, 10 and 40 Hz"
    yield near(claim, psi, [0.1669, 0.4110, 0.7457], 0.001, basis="derived")

    modules, rest, memory = _modules(), {}, {}
    for name, (at_rest, in_memory) in _EXPECTED.items():
        points = MeanField(modules[name]).fixed_points()
        rest[name] = _state(points, set(), _REST)
        yield near(f"{name}: rest, E and I (Hz)", rest[name], at_rest, 0.02, basis="derived")
        if in_memory:
            claim = f"{name}: memory; winner, loser, non-selective and I (Hz)"
            memory[name] = _state(points, {"A"}, _MEMORY)
            yield near(claim, memory[name], in_memory, 0.02, basis="derived")

    # The last two are off by 12 to 14%, and it takes minutes of spikes to tell that from 15%.
    runs = {_BOOK: 3} if quick else {_BOOK: 10, "Wang": 30, _UNIFORM: 30}
    for name, trials in runs.items():
        yield _against_spikes(name, rest[name], trials)
    winner = memory[_BOOK][0]
    yield _memory_against_spikes(winner, 8000, 1 if quick else 5).as_main(_SYSTEM)
    if not quick:
        yield _memory_against_spikes(winner, 1000, 20).known_miss(
            "The theory is for very large pools, and the book's have 80 cells. It also overestimates "
            "the rate of cells that are driven above threshold."
        )

    diagram = bifurcation(_five_pools, [1.9, 2.0, 2.1, 2.3])
    for state, active, expected in (("rest", set(), [1, 1, 1, 0]), ("memory", {"A"}, [0, 1, 1, 1])):
        exists = [np.isfinite(_state(points, active, ("A",))[0]) for points in diagram.values()]
        claim = f"Brunel and Wang: a stable {state} state (1) or none (0) at w+ = 1.9, 2, 2.1, 2.3"
        yield near(claim, exists, expected, 0, basis="derived")
    claim = "Brunel and Wang at w+ = 2: the winner's rate (Hz)"
    yield near(claim, _state(diagram[2.0], {"A"}, ("A",)), 22.1, 0.02, basis="derived")


def _draw(figure: Canvas) -> None:
    left, middle, right = figure.subplots(1, 3)
    diagram = bifurcation(_five_pools, np.linspace(1.85, 2.35, 26))
    plot_bifurcation(diagram, "A", left).set(title="Brunel and Wang, five pools", xlabel="w+")
    diagram = bifurcation(lambda w: WANG.network("AB", 2000, w, _DT), np.linspace(1.55, 1.85, 26))
    plot_bifurcation(diagram, "A", middle).set(title="Wang, two pools", xlabel="w+")

    network = _modules()["Deco and Rolls"]
    cue = nm.Condition("cue", {"stimulus A": nm.Poisson(nm.Schedule.pulse(1000, 1300, 200))})
    trial = nm.simulate(nm.Task(network, 3000, conditions=[cue])).trial()
    plots.rates(trial, ["A", INHIBITORY], window=100, ax=right)
    points = MeanField(network).fixed_points()
    for active, span in ((set(), (0, 1000)), ({"A"}, (1300, 3000))):
        right.hlines(_state(points, active, ("A", INHIBITORY)), *span, ["C0", "C1"], "dashed")
    right.axvspan(1000, 1300, color="0.92", zorder=0)
    right.set_title("Deco and Rolls, theory dashed")


ENTRY = Entry(
    summary="Predicts the rest and memory states of a spiking module from its network",
    source="Brunel and Wang 2001; Rolls 2016",
    notes="""
        This entry has only a rate form, and [Mean field](mean-field.md) explains its use and method.
        `BRUNEL_WANG`, `WANG` and `DECO_ROLLS` hold the parameters of Brunel and Wang (2001), Wang (2002)
        and Deco and Rolls (2006), and their `network` builds the module at any size. As the weight w+
        within a pool grows, memory states appear beside the resting state, which later becomes unstable.
        With five pools, two or three can be active at once. The five-pool module is compared with a
        spiking simulation at w+ = 1, where the theory gives the same resting state. At the module's own
        w+ of 2.1, noise ends the resting state within seconds in some trials.
    """,
    example="""
        from neuromorph.networks.dynamics import DECO_ROLLS
        from neuromorph.theory import MeanField

        network = DECO_ROLLS.network("AB", cells=1000, w_plus=2.2, dt=0.1)
        rest, a_wins, b_wins = (p for p in MeanField(network).fixed_points() if p.stable)
        assert a_wins.rates["A"] > 10 * rest.rates["A"]
    """,
    checks=_checks,
    draw=_draw,
    controls={"a theory without NMDA": _without_nmda},
    misprints=(
        "Rolls (2016), eq. B.69, multiplies the external rate by the number of external synapses, "
        "though the table gives the total; the variance would be 800 times too large.",
        "Eq. B.68 ends in the inhibitory reversal potential where the leak's is meant.",
        "T_1 in eqs. B.70 and B.83 is T_I, the inhibitory term.",
        "Eq. B.74 sums over the excitatory pools, but must take the inhibitory one.",
        "The text of section B.8.2 states the direction of the weights between pools backwards.",
        "A misplaced bracket in section B.6.3 gives the magnesium block as "
        "3.57/(1 + Mg exp(-0.062 V)); it is 1/(1 + Mg exp(-0.062 V)/3.57).",
    ),
)
