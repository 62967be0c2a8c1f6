"""Vectors and station solutions, as GNSS processing software writes them. One file for each format."""
