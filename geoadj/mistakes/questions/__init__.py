"""The questions that come up at several stages, each answered in one place with its thresholds and their reasons.

Readers, warnings and the catalogue all ask here. Which face a reading is in is told by `network/faces.py`, as the
reduction needs that before any mistake can be sought.
"""
