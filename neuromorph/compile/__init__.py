"""Step 2, compile: times become steps, wiring is drawn, and stimuli become numbers."""
