"""Neurons that users write as equations. The text is parsed into trees, and never run as Python."""
