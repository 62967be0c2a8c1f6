"""From readings as they were taken to observations that can be adjusted."""
