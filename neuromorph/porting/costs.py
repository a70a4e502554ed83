"""How long work will take. It is reckoned and not timed, so that a seed always gives one port."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from neuromorph.compile.wiring import Pooled
from neuromorph.run.trial import Trial, contents

CORES = 2  # Of the machine that the seconds below stand for.


@dataclass(frozen=True)
class Cost:
    """Seconds on one core."""

    build: float
    trial: float

    def of(self, trials: int) -> float:
        """Return the cost of one build and so many trials."""
        return self.build + trials * self.trial


def cost_like(trial: Trial, emulated: bool) -> Cost:
    """Reckon the cost of trials like this one. An emulator has no shortcut for uniform pools."""
    held = contents(trial)
    plan, events, synapses = held.program.plan, 0.0, 0
    counts = np.bincount(held.cells, minlength=plan.n_neurons)
    for pathway in plan.pathways:
        if not (pooled := isinstance(pathway.wiring, Pooled)) or emulated:
            synapses += pathway.wiring.n_synapses
            own = counts[pathway.pre.start : pathway.pre.stop]
            spikes = own.mean() if own.size else 0.2 * held.n_steps
            events += pathway.wiring.n_synapses * spikes * (0.25 if pooled else 1)
    cells = held.n_steps * (plan.n_neurons + plan.n_sources)
    parts = len(held.program.conditions) * len(plan.sources) + 2 * len(plan.pathways)
    return Cost(
        build=0.01 + 3e-4 * parts + synapses * (5e-7 if emulated else 1e-7),
        trial=2e-3 + cells * (3e-9 if emulated else 1.7e-9) + events * 1e-9 + counts.sum() * 7e-8,
    )
