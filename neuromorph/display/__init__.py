"""HTML reports and Jupyter displays."""
