"""What `port` makes, as an object, as text and as plain data."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from neuromorph.errors import Obstacle
from neuromorph.judge.chips.chip import Chip
from neuromorph.judge.report import Comparison, verdict_table
from neuromorph.judge.statistics import Verdict
from neuromorph.run.result import Result
from neuromorph.run.task import Task
from neuromorph.support.formatting import counted, plain_text
from neuromorph.support.registry import Displayed

if TYPE_CHECKING:
    from rich.console import RenderableType


@dataclass(frozen=True, eq=False, repr=False)
class PortReport(Displayed):
    """A task for a chip, and how near it comes to the original. It is true if it `passed`."""

    chip: Chip
    task: Task
    """The ported task. It has the original's population names, conditions, read-out and margins."""
    changes: Sequence[str]
    """Every change that was made, in sentences."""
    obstacles: Sequence[Obstacle]
    """What still keeps it from the chip. If there is any, it was neither tuned nor judged."""
    slack: float
    """How many times the task's margins the verdict allows."""
    behaviour: Comparison | None = None
    """The port against the original, on trials that the tuning never saw."""
    original: Result | None = None
    """The original's side of those trials."""
    warnings: Sequence[str] = ()
    """What was warned of in those trials, such as overflow."""

    @property
    def passed(self) -> bool:
        """Whether it fits the chip, was shown to behave like the original, and meets the goals."""
        return self.behaviour is not None and self.behaviour.passed

    def __bool__(self) -> bool:
        return self.passed

    @property
    def conclusion(self) -> str:
        """The outcome in words."""
        title, found = self.chip.title, self.behaviour
        if found is None:
            return f"The port falls short: it does not fit {title}."
        where = f"on the emulator of {title}"
        if not self.chip.emulated:
            where = f"in floating point, as we do not emulate {title}"
        opening = "Ported." if self.passed else "The port falls short."
        if found.verdict is Verdict.INCONCLUSIVE and not found.missed_goals:
            opening = "The port fits, but it is not shown to behave like the original."
        trials = counted(found.n_trials or 0, "trial")
        missed = "".join(f" The goal {goal} is missed." for goal in found.missed_goals)
        return f"{opening} In {trials} {where}, the verdict is {found.verdict}.{missed}"

    def sentences(self) -> list[str]:
        """Return the obstacles or the reason for the verdict, and what was not shown."""
        if (found := self.behaviour) is None:
            return [str(obstacle) for obstacle in self.obstacles]
        unshown = [f"Not shown: {' '.join(found.not_shown)}"] if found.not_shown else []
        margins = f"The task's margins were multiplied by {self.slack:g}."
        return [found.reason, *found.changes, margins, *unshown, *self.warnings]

    def to_dict(self) -> dict[str, Any]:
        """Return the report as data that JSON can hold."""
        return {
            "chip": self.chip.title,
            "passed": self.passed,
            "conclusion": self.conclusion,
            "changes": list(self.changes),
            "obstacles": [asdict(obstacle) for obstacle in self.obstacles],
            "slack": self.slack,
            "behaviour": self.behaviour and self.behaviour.to_dict(),
            "warnings": list(self.warnings),
        }

    def to_html(self, path: str | os.PathLike[str], title: str = "Port to a chip") -> Path:
        """Write the report, with both networks' curves and rates, as one HTML file."""
        return Path(self._page(title).write(path))

    def __rich__(self) -> RenderableType:
        from rich.console import Group
        from rich.text import Text

        rows = [
            (d.subject, d.reference, d.reference + d.mean, d.margin, d.verdict)
            for d in (self.behaviour.differences if self.behaviour else ())
        ]
        headers = ["measure", "original", "ported", "margin", "verdict"]
        return Group(
            *(Text(f"- {change}") for change in self.changes),
            *([verdict_table(headers, rows)] if rows else []),
            *map(Text, self.sentences()),
            Text(self.conclusion, "bold green" if self.passed else "bold red"),
        )

    def __repr__(self) -> str:
        return plain_text(self)
