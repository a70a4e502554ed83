"""What `fit` finds, as an object, as text and as plain data."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from neuromorph.arrays import Floats
from neuromorph.errors import Obstacle
from neuromorph.judge.chips.chip import Chip
from neuromorph.judge.chips.demands import Activity
from neuromorph.judge.report import Comparison, mean, mean_table
from neuromorph.run.backend import Rounding
from neuromorph.run.result import Result
from neuromorph.support.formatting import counted, make_table, plain, plain_text
from neuromorph.support.registry import Displayed

if TYPE_CHECKING:
    from rich.console import RenderableType


@dataclass(frozen=True, eq=False, repr=False)
class FitReport(Displayed):
    """How a network suits a chip. It is true if it `passed`; print it for tables."""

    chip: Chip
    used: Mapping[str, int]
    obstacles: Sequence[Obstacle]
    roundings: Sequence[Rounding]
    activity: Activity
    """Measured in floating point."""
    trials: int
    before: Mapping[str, Floats]
    """Each measure's value in each trial in floating point."""
    behaviour: Comparison | None
    """The emulator against floating point; None if there is no emulator or the network does not fit."""
    warnings: Sequence[str]
    """What the emulator warned of, such as overflow."""
    reference: Result | None = None
    """The trials in floating point that `behaviour` is compared with."""
    remarks: Sequence[str] = ()
    """What else was found about this network, such as where the chip departs from it."""

    @property
    def fits(self) -> bool:
        """Whether the chip can express the network, within every limit that we know."""
        return not self.obstacles

    @property
    def passed(self) -> bool:
        """Whether it fits and, if we emulate the chip, keeps its behaviour and meets its goals."""
        return self.fits and (self.behaviour is None or self.behaviour.passed)

    def __bool__(self) -> bool:
        return self.passed

    def to_dict(self) -> dict[str, Any]:
        """Return the report as data that JSON can hold."""
        return {
            "chip": self.chip.title,
            "fits": self.fits,
            "passed": self.passed,
            "limits": [{**asdict(x), "used": self.used[x.quantity]} for x in self.chip.limits],
            "estimated_cores": self.used["cores (estimate)"],
            "obstacles": [asdict(obstacle) for obstacle in self.obstacles],
            "roundings": plain([asdict(rounding) for rounding in self.roundings]),
            "activity": asdict(self.activity),
            "trials": self.trials,
            "before": plain({name: mean(values) for name, values in self.before.items()}),
            "behaviour": self.behaviour.to_dict() if self.behaviour else None,
            "warnings": list(self.warnings),
            "remarks": list(self.remarks),
            "notes": self.notes,
        }

    def to_html(self, path: str | os.PathLike[str], title: str = "Fit to a chip") -> Path:
        """Write the report, with its rasters, as one HTML file that needs no other."""
        return Path(self._page(title).write(path))

    def __rich__(self) -> RenderableType:
        from rich.console import Group
        from rich.text import Text

        return Group(*(Text(part) if isinstance(part, str) else part for part in self._parts()))

    def __repr__(self) -> str:
        return plain_text(self)

    @property
    def notes(self) -> list[str]:
        """What we assume about the chip."""
        return [str(self.chip.core or "The chip is one core."), *self.chip.notes]

    def _parts(self) -> Iterator[RenderableType]:
        from rich.text import Text

        yield Text(self.conclusion, "bold green" if self.passed else "bold red")
        yield from (f"- {obstacle}" for obstacle in self.obstacles)
        yield from self.sentences()
        yield from (Text(warning, "yellow") for warning in self.warnings)
        yield from (make_table(*table) for table in self.tables().values() if table[1])
        yield str(self.activity)
        yield from self.notes

    def sentences(self) -> list[str]:
        """Return the reason for the verdict on the behaviour, what was not shown, and remarks."""
        if not (found := self.behaviour):
            return list(self.remarks)
        unshown = [f"Not shown: {' '.join(found.not_shown)}"] if found.not_shown else []
        return [found.reason, *found.changes, *unshown, *self.remarks]

    def tables(self) -> dict[str, tuple[list[str], list[list[Any]]]]:
        """Return the headers and rows of the behaviour, the limits and the rounding."""
        after = self.behaviour.measures if self.behaviour else {}
        limits = [
            [x.quantity, self.used[x.quantity], x.maximum, x.source] for x in self.chip.limits
        ]
        errors = [
            [r.subject, r.quantity, round(100 * r.rms_error, 2), round(100 * r.max_error, 2)]
            for r in self.roundings
        ]
        return {
            "behaviour": mean_table(
                {"floating point": self.before, "emulated": after} if after else {}
            ),
            "limits": ([self.chip.title, "used", "limit", "source"], limits),
            "rounding": (["rounded", "quantity", "rms error (%)", "largest (%)"], errors),
        }

    @property
    def conclusion(self) -> str:
        """The verdict in words."""
        if not self.fits:
            return f"It does not fit {self.chip.title}."
        if self.behaviour is None:
            return f"It fits {self.chip.title}. We do not emulate it, so behaviour is unchecked."
        found, trials = self.behaviour, counted(self.trials, "trial")
        missed = "".join(f" The goal {goal} is missed." for goal in found.missed_goals)
        return f"It fits {self.chip.title}. Behaviour in {trials}: {found.verdict}.{missed}"
