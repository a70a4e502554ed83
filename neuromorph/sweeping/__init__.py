"""Sweeps over parameters, conditions and seeds. `neuromorph.sweep` runs one."""

from neuromorph.sweeping.plotting import plot
from neuromorph.sweeping.table import write_csv

__all__ = ["plot", "write_csv"]
