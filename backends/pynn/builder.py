"""The second half of every exported script, which gets all that follows the imports as text.

So it may use nothing but those imports and the PyNN module that it is given.
"""

from __future__ import annotations

import re
from typing import Any

import numpy as np


class Model(dict[str, Any]):
    """PyNN's populations by name. Its methods take ms, mV, pF, pA, nS and Hz, and convert them.

    Attributes:
        projections: For each name, PyNN's projections by receptor; two if its weights have both signs.
    """

    def __init__(self, sim: Any, dt: float, duration: float | None, seed: Any) -> None:
        self.sim, self.dt, self.duration = sim, dt, duration
        self._rng, module = np.random.default_rng(seed), sim.__name__.lower()
        self._board = "spinnaker" in module or "spynnaker" in module
        self._nest, self._brian = "nest" in module, "brian2" in module
        self.projections: dict[str, dict[str, Any]] = {}
        self._gains: dict[tuple[str, str], Any] = {}  # PyNN's weight for one of ours, by cell.
        self._units: dict[tuple[str, str], Any] = {}  # The same for the weights that it gives back.
        self._taus: dict[tuple[str, str], Any] = {}
        self._kinds: dict[str, str] = {}

    def setup(self, longest_delay: int, **options: Any) -> None:
        """Start a new simulation. The delay is in steps."""
        if self._nest:
            longest = (longest_delay + 1) * self.dt
            ours = {"spike_precision": "on_grid", "rng_seed": self._seed(), "max_delay": longest}
            options = ours | options
        self.sim.setup(timestep=self.dt, min_delay=self.dt, **options)
        if self._brian:
            self.sim.simulator.brian2.seed(self._seed())

    def population(
        self, name: str, size: int, kind: str, current: Any, steps: Any = (0,), **given: Any
    ) -> None:
        """Add neurons. Row k of `current` holds from ``steps[k]`` on."""
        dt, current = self.dt, np.atleast_2d(current)
        self._require(name, kind, given)
        self._kinds[name] = kind
        unit = 0.001  # From pF, pA and nS.
        if self._board and kind == "Izhikevich":
            unit = 1  # Its current is the number in the equation.
        elif self._board and kind != "IF_cond_exp":
            # Scaling capacitance and currents alike changes no voltage, and saves rounding.
            unit = (16 if kind == "IF_curr_exp" else 1) / np.mean(given["c_m"])
        cell = self._parameters(kind, unit, given) | {"i_offset": current[0].squeeze()[()] * unit}
        for receptor, letter in (("excitatory", "E"), ("inhibitory", "I")):
            tau, reversal = given.get(f"tau_{receptor}"), given.get(f"reversal_{receptor}")
            if kind == "IF_curr_delta":
                # The board takes a jump as a charge, and Brian2 lets it decay for a step.
                decay = np.exp(self._brian * dt / cell["tau_m"])
                gain = given["c_m"] * unit if self._board else decay
            elif tau is not None:
                # Brian2's solution divides by the difference between this and tau_m.
                exact = self._exact(tau) * (1 + 1e-7 * self._brian)
                self._taus[name, receptor] = cell[f"tau_syn_{letter}"] = exact
                # This keeps a spike's charge. That of an alpha pulse goes with its time to the peak.
                gain = given.get(f"peak_{receptor}", tau) / exact * unit
                if reversal is not None:
                    cell[f"e_rev_{letter}"] = reversal
                elif kind == "IF_curr_exp" and not self._board:
                    leak = dt / cell["tau_m"]  # Here the current decays within a step too.
                    overlap = np.exp(-leak) * _mean_decay(dt / exact - leak)
                    gain = _mean_decay(leak) / overlap * unit
            elif kind == "Izhikevich":
                gain = 1.0
            else:
                continue
            # Only inhibitory currents and jumps have negative weights, and not on the board.
            negative = receptor == "inhibitory" and reversal is None
            self._gains[name, receptor] = np.full(size, -gain if negative and self._board else gain)
        cells = self._add(name, size, getattr(self.sim, kind)(**cell))
        # PyNN hands these to NEST as they are, so w stays in pA.
        first = {key.removesuffix("_init"): x for key, x in given.items() if key.endswith("_init")}
        if kind == "IF_curr_delta" and self._nest:
            # For this one cell, PyNN does not know NEST's name for the voltage, and would drop it.
            first = {"V_m": first["v"]}
        cells.initialize(**first)
        cells.record("spikes")
        changes = np.broadcast_to(current[1:] - current[0], (len(current) - 1, size)).T * unit
        times = (np.asarray(steps[1:]) + 0.25 * self._board) * dt  # The board rounds these down.
        for course in np.unique(changes[changes.any(axis=1)], axis=0):
            source = self.sim.StepCurrentSource(times=times.tolist(), amplitudes=course.tolist())
            source.inject_into(cells[np.flatnonzero((changes == course).all(axis=1)).tolist()])

    def source(
        self, name: str, size: int, steps: Any = (0,), rates: Any = None, cells: Any = None
    ) -> None:
        """Add a source: row k of `rates` holds from ``steps[k]`` on, or ``cells[k]`` fires then."""
        if rates is not None:
            rates = np.broadcast_to(np.atleast_2d(rates), (len(steps), size))
            if self._brian and rates.max() * self.dt >= 1000:
                raise NotImplementedError(f"{name!r} is too fast for Brian2. Use a smaller step.")
            if len(steps) == 1:
                seed = {"additional_parameters": {"seed": self._seed()}} if self._board else {}
                self._add(name, size, self.sim.SpikeSourcePoisson(rate=rates[0].copy()), **seed)
                return
            steps, cells = self._draw(name, steps, rates)
        order = np.lexsort((steps, cells))
        trains = np.split(steps[order], np.searchsorted(cells[order], np.arange(1, size)))
        if self._nest:  # It dates a spike by the end of its step, and has none in the first.
            trains = [np.maximum(train, 1) + 1 for train in trains]
        if self._brian:  # A second spike in a step waits for the next free one.
            trains = [
                np.maximum.accumulate(t - np.arange(len(t))) + np.arange(len(t)) for t in trains
            ]
        times = [(train * self.dt).round(9).tolist() for train in trains]
        if size == 1 or not len(steps):  # Some simulators fail unless this is one train for all.
            times = times[0]
        self._add(name, size, self.sim.SpikeSourceArray(spike_times=times))

    def connect(
        self,
        name: str,
        pre: str,
        post: str,
        receptor: str,
        synapses: Any,
        stdp: dict[str, Any] | None = None,
        short_term: dict[str, Any] | None = None,
        scale: Any = 1.0,
    ) -> None:
        """Add synapses, given as rows of sender, receiver, weight and delay in steps.

        The weights are `scale` times the model's own, if that was integrated exactly.
        """
        sim, gains, rows = self.sim, self._gains[post, receptor], synapses.copy()
        jumps = (post, receptor) not in self._taus
        if jumps and self._board and self._kinds[post] == "Izhikevich":
            raise NotImplementedError(f"{name!r} has jumps onto Izhikevich cells, which need NEST.")
        rows[:, 2] *= gains[rows[:, 1].astype(int)]
        # Our spikes take a step and then their delay. NEST's currents and Brian2 add that step.
        rows[:, 3] += not (self._brian or (self._nest and not jumps))
        rows[:, 3] = np.maximum(rows[:, 3], self._nest) * self.dt
        # PyNN undoes its conversion of units for NEST's jumps, but not in bounds or when reading.
        slip = 0.001 if self._nest and jumps else 1
        columns, synapse = ["weight", "delay"], sim.StaticSynapse()
        if stdp:
            rows[:, 2] = np.maximum(rows[:, 2], 1e-30)  # NEST needs a sign, even on a weight of 0.
            synapse = self._stdp(gains[int(rows[0, 1])], slip, **stdp)
        if short_term:
            if self._board or self._brian:
                raise NotImplementedError(f"{name!r} has short-term plasticity, which needs NEST.")
            columns.append("U")
            rows = np.column_stack([rows, np.full(len(rows), short_term["release"])])
            # PyNN's resources start to recover only once the synaptic current has decayed.
            recovery = short_term["tau_recovery"] - self._taus[post, receptor]
            facilitation = short_term["tau_facilitation"]
            synapse = sim.TsodyksMarkramSynapse(tau_rec=recovery, tau_facil=facilitation)
        connector = sim.FromListConnector(rows, column_names=columns)
        made = sim.Projection(self[pre], self[post], connector, synapse, receptor_type=receptor)
        self.projections.setdefault(name, {})[receptor] = made
        self._units[name, receptor] = gains * slip * scale

    def synapses(self, name: str) -> Any:
        """Read a projection back, as rows of sender, receiver and weight in the model's units."""
        parts = []
        for receptor, projection in self.projections[name].items():
            if self._brian:  # It cannot list a single synapse.
                matrix = projection.get("weight", format="array")
                rows = np.column_stack([np.argwhere(~np.isnan(matrix)), matrix[~np.isnan(matrix)]])
            else:
                rows = np.array([tuple(x) for x in projection.get("weight", format="list")], float)
            rows[:, 2] /= self._units[name, receptor][rows[:, 1].astype(int)]
            parts.append(rows)
        return np.vstack(parts)

    def weights(self, name: str) -> Any:
        """Read a projection back, as a (post, pre) matrix over the two whole groups."""
        some = next(iter(self.projections[name].values()))
        pre, post, weights = self.synapses(name).T
        matrix = np.zeros((some.post.size, some.pre.size))
        np.add.at(matrix, (post.astype(int), pre.astype(int)), weights)
        return matrix

    def _require(self, name: str, kind: str, given: dict[str, Any]) -> None:
        """Raise if the simulator lacks a cell, or has another model under its name."""
        if kind == "Izhikevich" and given.keys() & {"tau_excitatory", "tau_inhibitory"}:
            able, needed = self._board, "SpiNNaker, as it receives nm.Current"
        elif kind == "Izhikevich":
            able, needed = self._board or self._nest, "NEST or SpiNNaker"
        else:
            able = self._nest or kind in ("IF_curr_exp", "IF_cond_exp", "IF_curr_delta")
            needed = "NEST"
        if not able:
            raise NotImplementedError(f"{name!r} has {kind} cells, and needs {needed}.")

    def _parameters(self, kind: str, unit: float, given: dict[str, Any]) -> dict[str, Any]:
        """Return a cell's parameters, but for those of its input, in PyNN's names and units."""
        if kind == "Izhikevich":
            return {key: given[key] for key in "abcd"}
        if kind == "HH_cond_exp":
            return {
                "cm": given["c_m"] * unit,
                "gbar_Na": given["g_na"] * unit,
                "gbar_K": given["g_k"] * unit,
                "g_leak": given["g_l"] * unit,
                "e_rev_Na": given["e_na"],
                "e_rev_K": given["e_k"],
                "e_rev_leak": given["e_l"],
                "v_offset": given["v_t"],
            }
        if kind.startswith("EIF"):
            return {
                "cm": given["c_m"] * unit,
                "tau_m": given["c_m"] / given["g_l"],
                "v_rest": given["e_l"],
                "v_reset": given["v_reset"],
                "v_thresh": given["v_t"],
                "v_spike": given["v_peak"],
                "delta_T": given["delta_t"],
                "tau_refrac": given["refractory"],
                "tau_w": given["tau_w"],
                "a": given["a"],  # PyNN takes this one in nS.
                "b": given["b"] * unit,
            }
        tau_m = self._exact(given["tau_m"])
        # In steps: the board rounds up, and Brian2 counts the step of the spike.
        refractory = np.maximum(given["refractory"] / self.dt - 0.5 * self._board + self._brian, 0)
        return {
            "cm": given["c_m"] * tau_m / given["tau_m"] * unit,
            "tau_m": tau_m,
            "v_rest": given["v_rest"],
            "v_reset": given["v_reset"],
            # A voltage that only equals the threshold must not fire.
            "v_thresh": given["v_threshold"] + (2**-15 if self._board else 1e-9),
            "tau_refrac": refractory * self.dt,
        }

    def _stdp(self, gain: float, slip: float, multiplicative: bool, **rule: float) -> Any:
        sim, up, down = self.sim, rule["potentiation"], rule["depression"]
        if self._brian and multiplicative:
            raise NotImplementedError("pyNN.brian2 would run multiplicative STDP as additive.")
        if not self._brian:  # The others skip a pair in one step. This keeps the window's area.
            up *= np.exp(self.dt / rule["tau_pre"])
        # Additive changes are weights on the board, and shares of w_max elsewhere.
        unit = 1 if multiplicative else gain if self._board else 1 / rule["w_max"]
        up = max(up, 1e-12 * down)  # NEST holds depression as a multiple of potentiation.
        bounds = (
            sim.MultiplicativeWeightDependence if multiplicative else sim.AdditiveWeightDependence
        )
        return sim.STDPMechanism(
            timing_dependence=sim.SpikePairRule(
                tau_plus=rule["tau_pre"],
                tau_minus=rule["tau_post"],
                A_plus=up * unit,
                A_minus=down * unit,
            ),
            weight_dependence=bounds(w_min=rule["w_min"] * gain, w_max=rule["w_max"] * gain * slip),
            weight=rule["w_min"] * gain,
            delay=self.dt,
            dendritic_delay_fraction=0 if self._brian else 1,
        )

    def _draw(self, name: str, steps: Any, rates: Any) -> tuple[Any, Any]:
        """Return the step and cell of Poisson spikes, since PyNN has no rate that changes."""
        if self.duration is None and rates[-1].any():
            raise ValueError(f"The spikes of {name!r} are drawn in advance. Give build a duration.")
        end = steps[-1] if self.duration is None else round(self.duration / self.dt)
        edges = np.minimum([*steps, end], end)
        counts = self._rng.poisson(rates * np.diff(edges)[:, None] * self.dt / 1000)
        rows, cells = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), rates.shape[1])
        return self._rng.integers(edges[rows], edges[rows + 1]), cells

    def _add(self, name: str, size: int, kind: Any, **options: Any) -> Any:
        # Simulators make file names of labels.
        label = name if re.fullmatch(r"[a-zA-Z][\w ]{,39}", name, re.ASCII) else f"_{len(self)}"
        self[name] = self.sim.Population(size, kind, label=label, **options)
        return self[name]

    def _exact(self, tau: Any) -> Any:
        """Return the time constant that decays in a step exactly as `tau` does by Euler's rule."""
        return -self.dt / np.log(np.maximum(1 - self.dt / tau, 1e-9))

    def _seed(self) -> int:
        return int(self._rng.integers(1, 2**31))


def _mean_decay(x: Any) -> Any:
    """Return the mean of exp(-t) for t from 0 to x."""
    x = np.where(x == 0, 1e-300, x)
    return -np.expm1(-x) / x


def stimulus(data: Any, key: str, condition: int) -> dict[str, Any]:
    """Return the arrays that give a group its input in one condition."""
    keys = {name: f"{key}_{condition}_{name}" for name in ("steps", "rates", "cells", "current")}
    return {name: data[full] for name, full in keys.items() if full in data}


def number_of(condition: str | int, names: list[str]) -> int:
    """Return the number of a condition that is given by its name or number."""
    if condition in names:
        return names.index(str(condition))
    if condition in range(len(names)):
        return int(condition)
    raise ValueError(f"There is no condition {condition!r}. Give one of {names}, or its number.")
