"""gama-local XML, the input of GNU Gama."""
