"""Bytes, numbers, angles and units; walking YAML, XML and tables. Nothing here knows of networks."""
