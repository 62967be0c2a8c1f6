"""The curved earth: stations and lines on the ellipsoid, and the geoid under them."""
