"""Rate models and mean-field theory in NumPy: they design weights and predict results."""
