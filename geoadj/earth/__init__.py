"""The curved earth: a map grid, and lines of sight through geocentric coordinates."""
