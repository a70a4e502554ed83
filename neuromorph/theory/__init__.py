"""Rate models and mean-field theory in NumPy: they design weights and predict results."""

from neuromorph.theory.diagrams import Diagram, bifurcation, plot_bifurcation
from neuromorph.theory.mean_field import FixedPoint, MeanField

__all__ = ["Diagram", "FixedPoint", "MeanField", "bifurcation", "plot_bifurcation"]
