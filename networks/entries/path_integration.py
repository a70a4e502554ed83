"""The checks, figure and text of ``path-integration``."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

import neuromorph as nm
from neuromorph.analysis import plots
from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, within

from ..dynamics.angles import position, scattered, speed
from ..dynamics.path_integrator import PathIntegrator
from ..dynamics.steered_ring import path_integration
from ._measuring import loihi_check, measure, pooled

_SYSTEM = "Rolls: path integration"
_THERE_AND_BACK = nm.Schedule([100, 300, 400, 500], [0.15, 0, -0.3, 0])
_ROTATIONS = np.array([-0.3, -0.15, 0.075, 0.15, 0.3])


def _path(model: PathIntegrator) -> Floats:
    return position(model.run(75, _THERE_AND_BACK, 600).values)


def _speeds(model: PathIntegrator) -> Floats:
    runs = (model.run(75, rotation, 200) for rotation in _ROTATIONS)
    return np.array([speed(times[50:], position(rates[50:])) for times, rates in runs])


def _moves(quick: bool, trace: float = 0.9) -> Check:
    path = _path(PathIntegrator(trace=trace))
    claim = "Degrees moved in the dark by 200 steps clockwise at 0.15, and back by 100 steps at 0.3"
    moved = [path[400] - path[100], path[400] - path[600]]
    return within(claim, moved, low=10, basis="own").as_main(_SYSTEM)


def _proportional(claim: str, gains: Floats, tolerance: float) -> Check:
    return within(claim, gains / gains.mean(), 1 - tolerance, 1 + tolerance, basis="own")


def _sigma_pi(quick: bool) -> Iterator[Check]:
    yield _moves(quick)
    model = PathIntegrator()
    claim = "Speed is proportional to rotation, from -0.3 to 0.3: their ratio over its mean"
    yield _proportional(claim, _speeds(model) / _ROTATIONS, 0.05).as_main(_SYSTEM)
    path = _path(model)
    claim = "Heading (degrees) after 200 steps clockwise at 0.15 from 75"
    yield near(claim, path[400], 104.4, 0.01, basis="own")
    claim = "Heading after a further 100 steps anticlockwise at 0.3"
    yield within(claim, path[600], 74, 76, basis="derived")
    claim = "The packet stops at once: degrees moved from 2 to 20 tau after each rotation"
    yield within(claim, np.abs(path[[400, 600]] - path[[310, 510]]), high=0.5, basis="own")


def _variants(quick: bool) -> Iterator[Check]:
    modulated = PathIntegrator(mechanism="modulation")
    claim = "Rotation cells that scale recurrent weights: speed over rotation, over its mean"
    yield _proportional(claim, _speeds(modulated) / _ROTATIONS, 0.05)
    variants = {
        "Rotation cells that scale recurrent weights": [modulated],
        "Combination cells, worst seed": [
            PathIntegrator(mechanism="combination", seed=seed) for seed in range(3 if quick else 10)
        ],
    }
    for name, models in variants.items():
        paths = np.array([np.unwrap(_path(each), period=360) for each in models]).T
        moved = np.min([paths[300] - paths[100], paths[400] - paths[500]], axis=1)
        yield within(f"{name}: degrees moved there, and back", moved, low=10, basis="own")
        rest = np.abs(paths[[400, 600]] - paths[[310, 510]]).max()
        yield within(f"{name}: degrees moved at rest", rest, high=0.5, basis="own")


def _steered(quick: bool, trace: float = 0.8) -> dict[str, Floats]:
    """Return the spiking form's measures at each of its rotations, from several headings."""
    tasks = (path_integration(heading=h, trace=trace) for h in scattered(2 if quick else 12))
    return pooled([measure(task, len(task.conditions)) for task in tasks])


def _spiking_moves(found: dict[str, Floats]) -> Check:
    claim = "Spiking: the lowest speed (degrees/s) over rotation, at 0.25, 0.5 and 1 either way"
    return within(claim, found["gain"].min(), low=80, basis="own").as_main()


def _spiking(quick: bool) -> Iterator[Check]:
    found = _steered(quick)
    yield _spiking_moves(found)
    claim = "Spiking: the lowest and highest of those ratios, over their mean"
    shares = found["gain"] / found["gain"].mean()
    yield within(claim, [shares.min(), shares.max()], 0.9, 1.1, basis="own").as_main()
    claim = "Spiking: the most degrees moved from 300 to 700 ms after a rotation"
    yield within(claim, found["drift"].max(), high=5, basis="own")
    yield loihi_check(path_integration())


def _checks(quick: bool) -> Iterator[Check]:
    yield from _sigma_pi(quick)
    yield from _variants(quick)
    yield from _spiking(quick)


def _draw(figure: Canvas) -> None:
    left, middle, right = figure.subplots(1, 3, width_ratios=[3, 2, 3])
    model = PathIntegrator()
    times, rates = model.run(75, _THERE_AND_BACK, 600)
    left.imshow(rates.T, "Greys", aspect="auto", origin="lower", extent=(0, 600, -1.8, 358.2))
    left.plot(times, position(rates), "C1")
    left.set(title="Clockwise at 0.15, then back at 0.3", ylim=(0, 180))
    left.set(xlabel="time (ms)", ylabel="preferred direction (degrees)")
    middle.plot(_ROTATIONS, _speeds(model), "o-")
    middle.set(title="Trained at one speed", xlabel="rotation", ylabel="speed (degrees/s)")
    plots.raster(nm.simulate(path_integration(1)).trial(), ax=right)
    right.set_title("Spiking ring and combination cells")


ENTRY = Entry(
    summary="Rotation cells learn to move a ring's packet of activity in the dark",
    source="Stringer, Trappenberg, Rolls and de Araujo 2002, as in Rolls 2016",
    notes="""
        `PathIntegrator` is the rate form. While the ring of [ring-attractor](#ring-attractor) turns
        in the light, Sigma-Pi synapses pair a rotation cell and the trace of a head-direction cell with
        the cells that fire now. In the dark the same rotation cell then pushes the packet on. A step is
        1 ms. The source gives no constants, nor equations for the mechanisms `"modulation"` and
        `"combination"`: those are ours. With `"combination"`, the speed is not proportional to the
        rotation; the source claims that only for Sigma-Pi synapses.

        `path_integration` is the portable spiking form, which uses combination cells. A rotation cell
        excites a layer of them, and the ring inhibits all but those under its packet. They push the
        packet on through weights learned with a trace. Unlike in the source, each combination cell is
        given its direction and rotation, and does not find them by competition. Below a rotation of
        about 0.2 the packet is too slow, because it tends to stick to the cells that it is on. On
        `loihi2` the voltages of silenced cells reach the lowest possible value, which gives a warning.
    """,
    example="""
        import neuromorph as nm
        from neuromorph.networks.dynamics import PathIntegrator, path_integration, position

        rotation = nm.Schedule([100, 300, 400, 500], [0.15, 0, -0.3, 0])
        heading = position(PathIntegrator().run(75, rotation, duration=600).values)
        assert heading[400] > 100 and abs(heading[600] - 75) < 1

        task = path_integration(rotation=[0.5, -1])
        slow, fast = task.measure(nm.simulate(task))["turned"]  # Degrees in a second.
        assert 45 < slow < 65 and -125 < fast < -95
    """,
    checks=_checks,
    draw=_draw,
    task=path_integration,
    controls={
        "learning without a trace": partial(_moves, trace=0),
        "spiking form without a trace": lambda quick: _spiking_moves(_steered(quick, trace=0)),
    },
    misprints=["Rolls 2008, equation B.35, lacks the trace on the sender; Rolls 2016 has it"],
)
