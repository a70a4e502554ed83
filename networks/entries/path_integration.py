"""The checks, figure and text of ``path-integration``."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

import neuromorph as nm
from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, within

from ..dynamics.angles import position, speed
from ..dynamics.path_integrator import PathIntegrator

_THERE_AND_BACK = nm.Schedule([100, 300, 400, 500], [0.15, 0, -0.3, 0])
_ROTATIONS = np.array([-0.3, -0.15, 0.075, 0.15, 0.3])


def _path(model: PathIntegrator) -> Floats:
    return position(model.run(75, _THERE_AND_BACK, 600).values)


def _speeds(model: PathIntegrator) -> Floats:
    runs = (model.run(75, rotation, 200) for rotation in _ROTATIONS)
    return np.array([speed(times[50:], position(rates[50:])) for times, rates in runs])


def _checks(quick: bool) -> Iterator[Check]:
    model = PathIntegrator()
    path = _path(model)
    claim = "Heading (degrees) after 200 steps clockwise at 0.15 from 75"
    yield near(claim, path[400], 104.4, 0.01, basis="own")
    claim = "Heading after a further 100 steps anticlockwise at 0.3"
    yield within(claim, path[600], 74, 76, basis="derived")
    claim = "The packet stops at once: degrees moved from 2 to 20 tau after each rotation"
    yield within(claim, np.abs(path[[400, 600]] - path[[310, 510]]), high=0.5, basis="own")
    gains = _speeds(model) / _ROTATIONS
    claim = "Speed is proportional to rotation, from -0.3 to 0.3: their ratio over its mean"
    yield within(claim, gains / gains.mean(), 0.95, 1.05, basis="own")
    claim = "Degrees moved by the same clockwise rotation, if learned without a trace"
    yield within(claim, abs(_path(PathIntegrator(trace=0))[400] - 75), high=0.5, basis="derived")
    variants = {
        "Rotation cells that scale recurrent weights": [PathIntegrator(mechanism="modulation")],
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


def _draw(figure: Canvas) -> None:
    left, right = figure.subplots(1, 2, width_ratios=[2, 1])
    model = PathIntegrator()
    times, rates = model.run(75, _THERE_AND_BACK, 600)
    left.imshow(rates.T, "Greys", aspect="auto", origin="lower", extent=(0, 600, -1.8, 358.2))
    left.plot(times, position(rates), "C1")
    left.set(title="Clockwise at 0.15, then anticlockwise at 0.3", ylim=(0, 180))
    left.set(xlabel="time (ms)", ylabel="preferred direction (degrees)")
    right.plot(_ROTATIONS, _speeds(model), "o-")
    right.set(title="Trained at one speed", xlabel="rotation", ylabel="speed (degrees/s)")


ENTRY = Entry(
    summary="Rotation cells learn to move a ring's packet of activity in the dark",
    source="Stringer, Trappenberg, Rolls and de Araujo 2002, as in Rolls 2016",
    notes="""
        `PathIntegrator` has only a rate form. While the ring of [ring-attractor](#ring-attractor) turns
        in the light, Sigma-Pi synapses pair a rotation cell and the trace of a head-direction cell with
        the cells that fire now. In the dark the same rotation cell then pushes the packet on. A step is
        1 ms. The source gives no constants, nor equations for the mechanisms `"modulation"` and
        `"combination"`: those are ours. With `"combination"`, the speed is not proportional to the
        rotation.
    """,
    example="""
        import neuromorph as nm
        from neuromorph.networks.dynamics import PathIntegrator, position

        rotation = nm.Schedule([100, 300, 400, 500], [0.15, 0, -0.3, 0])
        heading = position(PathIntegrator().run(75, rotation, duration=600).values)
        assert heading[400] > 100 and abs(heading[600] - 75) < 1
    """,
    checks=_checks,
    draw=_draw,
    misprints=["Rolls 2008, equation B.35, lacks the trace on the sender; Rolls 2016 has it"],
)
