"""geoadj's own forms of a network: YAML, text, and statements in Python."""
