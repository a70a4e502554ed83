"""Step 4, judge: say whether two runs agree, and whether a network suits a chip."""
