"""Step 3, run: feed a backend the trials of a task, and keep what it gives back."""
