"""The emulator's integers as the specification that Rockpool's Xylo functions take."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from neuromorph.arrays import Array, Ints
from neuromorph.backend import COUNT, Plan, refuse, span
from neuromorph.compile.program import Program
from neuromorph.compile.ranges import working_range
from neuromorph.exchange.exporting import Exporter, Usage
from neuromorph.run.backend import get_backend

from . import XyloBackend, departures
from .limits import MODELS, Model
from .outputs import read_out
from .quantise import MAX_DECAY_SHIFT, Configuration

# An added output neuron that follows a pool: one spike brings it 2047, and it hardly leaks.
_POOL_WEIGHT, _POOL_SHIFT, _POOL_CHARGE = 64, 5, 2000
_POOL_CELLS = 8  # It fires once for each spike of so many cells, and less often for a larger pool.

_LOADING = """Load it with:
    from rockpool.devices.xylo import {module} as xylo
    spec = dict(numpy.load(file))
    simulator = xylo.XyloSim.from_specification(**spec)
    config, valid, message = xylo.config_from_specification(**spec, bias_hidden=spec["bias"])
The last line is for a board. Without bias_hidden, Rockpool drops the hidden neurons' bias."""


def write(program: Program, path: Path, consumer: str | None) -> Usage:
    """Write the integers that the backend of the same name runs."""
    plan, model, backend = program.plan, MODELS[str(consumer)], get_backend(str(consumer))
    assert isinstance(backend, XyloBackend)
    refuse(f"{model.title} cannot run this network", backend.all_obstacles(plan))
    chip = backend.configuration(plan)
    notes = [f"The step is {plan.dt:g} ms.", *_places(plan, chip), *departures(model, program)]
    if not chip.output.any():
        chip, said = (_with_copies if read_out(plan).any() else _with_pools)(plan, chip, model)
        notes.append(said)
    with path.open("wb") as file:
        np.savez_compressed(file, **_specification(plan, chip, model))
    notes.append(_LOADING.format(module=model.module))
    if model.module == MODELS["xylo-audio3"].module:
        notes.append("That module needs the board's driver. Its XyloSim is the one in syns63300.")
    if working_range(plan)[1].any():
        notes.append('The read-out gives a voltage, so pass output_mode="Vmem" to the simulator.')
    if 15 < max(stimulation.peak for stimulation in program.stimulations) < np.inf:
        notes.append("An input has more than 15 spikes in a step, and Xylo drops the rest.")
    return Usage(notes, _fed, partial(_output_spikes, chip))


EXPORTER = Exporter(".npz", write, list(MODELS))


def _places(plan: Plan, chip: Configuration) -> Iterator[str]:
    for name, cells in plan.sources.items():
        first = cells.start - plan.n_neurons
        yield f"Source {name!r} is the input channels {first} to {first + len(cells) - 1}."
    for name, cells in plan.populations.items():
        is_output = chip.output[cells.start]
        first, kind = (
            np.sum(chip.output[: cells.start] == is_output),
            ("hidden", "output")[int(is_output)],
        )
        yield f"Population {name!r} is the {kind} neurons {first} to {first + len(cells) - 1}."


def _matrix(chip: Configuration) -> Ints:
    """Return the weights as senders by neurons by synaptic states."""
    shape = len(chip.offsets) - 1, 2 * len(chip.bias)
    found = sparse.csr_array((chip.weights, chip.targets, chip.offsets), shape=shape)
    return np.asarray(found.toarray().reshape(shape[0], -1, 2))


def _with_copies(plan: Plan, chip: Configuration, model: Model) -> tuple[Configuration, str]:
    """Add output neurons that are copies of the read-out's first cells."""
    cells = np.flatnonzero(read_out(plan))[: model.outputs]
    own = {name: getattr(chip, name)[cells] for name in ("membrane_decay", "bias", "threshold")}
    added = _added(chip, _matrix(chip)[:, cells, 0], chip.synapse_decay[2 * cells], **own)
    said = (
        f"The output neurons are copies of only the first {len(cells)} cells of the read-out. For all "
        "of them, record the hidden neurons, or export for a Xylo with more outputs."
    )
    return added._replace(output_shift=chip.recurrent_shift), said


def _with_pools(plan: Plan, chip: Configuration, model: Model) -> tuple[Configuration, str]:
    """Add an output neuron for each population, which adds up its spikes."""
    heard = range(max(plan.n_neurons - model.wired, 0), plan.n_neurons)
    pools = {n: range(max(r.start, heard.start), r.stop) for n, r in plan.populations.items()}
    pools = dict([(name, cells) for name, cells in pools.items() if cells][: model.outputs])
    weights = np.zeros((plan.n_sources + plan.n_neurons, len(pools)), np.int64)
    for column, cells in zip(weights[plan.n_sources :].T, pools.values(), strict=True):
        column[span(cells)] = _POOL_WEIGHT
    every = np.array([min(-(-len(cells) // _POOL_CELLS), 8) for cells in pools.values()])
    ones = np.ones_like(every)
    added = _added(chip, weights, ones, MAX_DECAY_SHIFT * ones, 0 * ones, _POOL_CHARGE * every)
    each = (
        f"output {k} fires about once for every {n} of hidden neurons {r[0]} to {r[-1]} ({name!r})"
        for k, (n, (name, r)) in enumerate(zip(every, pools.items(), strict=True))
    )
    said = (
        f"No population ends the network, so added output neurons count spikes: {'; '.join(each)}."
    )
    return added._replace(output_shift=_POOL_SHIFT), said


def _added(
    chip: Configuration,
    weights: Ints,
    synapse_decay: Ints,
    membrane_decay: Ints,
    bias: Ints,
    threshold: Ints,
) -> Configuration:
    """Append output neurons, given their weights from each sender."""
    matrix = np.concatenate([_matrix(chip), np.dstack([weights, 0 * weights])], axis=1)
    listed = sparse.csr_array(np.pad(matrix.reshape(len(matrix), -1), ((0, len(bias)), (0, 0))))
    return chip._replace(
        offsets=listed.indptr.astype(np.int64),
        targets=listed.indices.astype(np.int64),
        weights=listed.data,
        synapse_decay=np.append(chip.synapse_decay, np.c_[synapse_decay, 0 * bias]),
        membrane_decay=np.append(chip.membrane_decay, membrane_decay),
        bias=np.append(chip.bias, bias),
        threshold=np.append(chip.threshold, threshold),
        output=np.append(chip.output, np.ones(len(bias), bool)),
        scale=np.append(chip.scale, threshold),
    )


def _specification(plan: Plan, chip: Configuration, model: Model) -> dict[str, Any]:
    hidden, out = ~chip.output, chip.output
    inputs, neurons = np.split(_matrix(chip)[..., : model.states], [plan.n_sources])
    inputs = inputs if len(inputs) else np.zeros((1, *inputs.shape[1:]), np.int64)
    decays = chip.synapse_decay.reshape(-1, 2)
    spec = {
        "weights_in": inputs[:, hidden][:, : model.wired],
        "weights_rec": neurons[hidden][:, hidden],
        "weights_out": neurons[hidden][-model.wired :, out, 0],
        "weight_shift_in": chip.input_shift,
        "weight_shift_rec": chip.recurrent_shift,
        "weight_shift_out": chip.output_shift,
        "dt": plan.dt / 1000,
        **({"dash_syn_2": decays[hidden, 1]} if model.states > 1 else {}),
    }
    for name, values in (
        ("dash_mem", chip.membrane_decay),
        ("dash_syn", decays[:, 0]),
        ("threshold", chip.threshold),
        ("bias", chip.bias),
    ):
        spec |= {name: values[hidden], f"{name}_out": values[out]}
    return spec


def _fed(counts: Array) -> Array:
    """A source's spike takes a step, and the chip takes its input at once. It needs one channel."""
    return np.pad(counts[:-1], ((1, 0), (0, int(not counts.shape[1])))).astype(np.int64)


def _output_spikes(chip: Configuration, counts: Array) -> Array:
    from .emulator import run

    n, senders = len(chip.bias), len(chip.offsets) - 1
    state = (np.zeros(size, np.int64) for size in (senders, 2 * n, n, senders))
    return run(chip, np.ascontiguousarray(counts, COUNT), *state, np.arange(0))[0][:, chip.output]
