"""Stations, observations and level books in CSV files and workbooks."""
