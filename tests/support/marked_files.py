"""Networks that state in their own comments what is expected of them."""

import pytest


def each_file_in(folder):
    """Return a decorator that runs a test once for each file of the folder, as its argument `path`."""
    return pytest.mark.parametrize("path", sorted(folder.iterdir()), ids=lambda path: path.stem)


def marked(path, mark):
    """Return what follows `mark` and a space, on each line of the file that starts with the mark."""
    return [line[len(mark) + 1 :] for line in path.read_text().splitlines() if line.startswith(mark)]
