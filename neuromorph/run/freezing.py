"""Turn a trained network into a static one."""

from __future__ import annotations

from neuromorph.describe.network import Network
from neuromorph.errors import ModelError
from neuromorph.run.result import Result
from neuromorph.run.trial import Trial, contents


def freeze(trained: Result | Trial) -> Network:
    """Return the network of a trial with its final weights, and without its learning rules.

    Weights that were set during the run count too. Everything else is kept, including short-term
    plasticity. The new network shares its populations and sources with the old one. If `trained` is a
    `Result`, its first trial is used.
    """
    trial = trained.trial() if isinstance(trained, Result) else trained
    if not isinstance(trial, Trial):
        raise ModelError(f"freeze needs the result of a run, not {trained!r:.80}.")
    network, changing = trial.network, contents(trial).program.changing
    changed = [name for name, p in network.projections.items() if p.plasticity or name in changing]
    return network.with_static_weights({name: trial.weights(name, sparse=True) for name in changed})
