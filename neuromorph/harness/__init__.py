"""Tasks, and the verdicts on whether backends agree about them."""
