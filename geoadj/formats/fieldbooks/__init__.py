"""Set-ups, shots and levelled lines as an instrument took them, and a reader for each maker."""
