"""A series of epochs as a report, as JSON and as CSV."""
