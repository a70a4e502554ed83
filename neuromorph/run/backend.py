"""What a backend implements. Its authors import these names from `neuromorph.backend`."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from neuromorph.arrays import Array, Floats, Ints
from neuromorph.compile.inputs import Inputs
from neuromorph.compile.plan import Plan
from neuromorph.errors import Obstacle, UnavailableError, UnsupportedError
from neuromorph.run.extras import with_extras
from neuromorph.support import registry

_NO_STATE = "This backend cannot read or set its cells' state. Use native, brian2 or lava."


@dataclass(frozen=True, eq=False)
class Outputs:
    """What happened in one block of steps."""

    steps: Ints
    """The step of each spike, counted from the start of the trial."""
    cells: Ints
    """The neuron of each spike. Spikes are sorted by step, then by neuron, which may repeat."""
    traces: Sequence[Floats]
    """For each of `Plan.probes`, an array of shape (steps, cells)."""
    v: Floats
    """Every neuron's voltage after the last step, in mV."""
    i_syn: Floats
    """Every neuron's synaptic current in the last step, in pA."""
    g_peak: Floats | float = 0.0
    """The peak of every neuron's summed `Conductance` in the block, in nS. May be 0 if stable."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    """An engine's state between two steps, in its own private form."""

    layout: str
    """A fingerprint of that form. Only an engine with the same one can take the arrays."""
    arrays: Mapping[str, Array]


@dataclass(frozen=True)
class Rounding:
    """How far a fixed-point backend moves one kind of value, such as a projection's weights.

    The first two errors are shares of the largest such value.
    """

    subject: str
    quantity: str
    rms_error: float
    max_error: float
    total_error: float = 0.0
    """The share by which the sum of their sizes grows; negative if it shrinks."""

    @classmethod
    def between(cls, subject: str, quantity: str, wanted: Floats, held: Floats) -> Rounding:
        """Compare some values, which are not all 0, with those that the backend holds for them."""
        errors, total = abs(held - wanted) / abs(wanted).max(), abs(held).sum() / abs(wanted).sum()
        rms = math.sqrt((errors**2).mean())
        return cls(subject, quantity, rms, float(errors.max()), float(total - 1))


class Engine(ABC):
    """One built network, ready for its first step."""

    description: str = ""
    """What really runs, in a few words."""

    block_size: ClassVar[int] = 1 << 22
    """The number of cells times steps that `advance` should be given at most."""

    threads: int = 1
    """How many threads the next `advance` may use. The simulator sets it."""

    @abstractmethod
    def advance(self, inputs: Inputs) -> Outputs:
        """Run the next ``len(inputs)`` steps, which is at most `block_steps`."""

    @abstractmethod
    def reset(self) -> None:
        """Go back to step 0 and the first weights, forgetting all activity and spikes on their way."""

    def weights(self) -> list[Floats]:
        """Return the weights of each of `Plan.plastic`, in arrays that neither side will change."""
        return []

    def set_weights(self, weights: Sequence[Floats]) -> None:
        """Replace those weights, between two steps."""
        raise NotImplementedError

    def state(self, population: str, variable: str) -> Floats:
        """Return a copy of a population's ``v``, or of a state variable of one of `Plan.models`."""
        raise UnsupportedError(_NO_STATE)

    def set_state(self, population: str, variable: str, values: Floats) -> None:
        """Replace such a variable between two steps."""
        raise UnsupportedError(_NO_STATE)

    def snapshot(self) -> Snapshot | None:
        """Return a copy of all state. Without one, a saved trial is resumed by replaying it."""
        return None

    def restore(self, snapshot: Snapshot) -> bool:
        """Take on a state; or change nothing and return False, if its layout is not this engine's."""
        return False

    def fork(self) -> Engine | None:
        """Return a fresh engine on the same build, if two can run at once in separate threads."""
        return None

    def close(self) -> None:  # noqa: B027
        """Release what the engine holds. May be called more than once, and after an error."""

    @classmethod
    def block_steps(cls, plan: Plan) -> int:
        """Return the most steps that one call of `advance` will be given."""
        return min(max(cls.block_size // (plan.n_neurons + plan.n_sources), 1), 10_000)


class Backend(ABC):
    """A way to run Plans. It shares no dynamics code with any other backend."""

    name: str

    exact: bool = True
    """Whether it follows the step rule in float64, and so may differ only by rounding."""

    slow: bool = False
    """Whether hundreds of trials take too long for `validate` to run them unasked."""

    optional: bool = False
    """Whether it runs only when it is named, so that `validate` and ``doctor`` leave it out."""

    extras: Collection[str] = ()
    """Which of `EXTRAS` it knows. Plans with the others are refused."""

    @abstractmethod
    def version(self) -> str:
        """Name the software underneath, or raise `UnavailableError` with the remedy."""

    @abstractmethod
    def obstacles(self, plan: Plan) -> list[Obstacle]:
        """List every reason why the plan cannot run here exactly as it is."""

    @abstractmethod
    def build(self, plan: Plan) -> Engine:
        """Build a plan that has no obstacles."""

    def roundings(self, plan: Plan) -> list[Rounding]:
        """List what it would round in a plan that has no obstacles; nothing, if it is `exact`."""
        return []

    def all_obstacles(self, plan: Plan) -> list[Obstacle]:
        """List the `obstacles`, and the `extras` that the plan needs and this backend lacks."""
        return with_extras(plan, self.name, self.extras, lambda: self.obstacles(plan))

    def start(self, plan: Plan) -> Engine:
        """Build a plan, or raise `UnavailableError` or `UnsupportedError`."""
        self.version()
        refuse(f"The {self.name} backend cannot run this network", self.all_obstacles(plan))
        return self.build(plan)


def get_backend(backend: str | Backend) -> Backend:
    """Return the backend of that name; pass a backend itself through."""
    return backend if isinstance(backend, Backend) else registry.load("backend", backend)()


def refuse(headline: str, obstacles: Sequence[Obstacle]) -> None:
    """Raise `UnsupportedError`, listing the obstacles, if there are any."""
    if obstacles:
        raise UnsupportedError("\n- ".join([f"{headline}:", *map(str, obstacles)]))


def installed_version(distribution: str, remedy: str) -> str:
    """Return the name and version of a package, or raise `UnavailableError`."""
    from importlib import metadata

    try:
        return f"{distribution} {metadata.version(distribution)}"
    except metadata.PackageNotFoundError:
        raise UnavailableError(f"{distribution} is not installed. Add it with: {remedy}") from None
