"""The fixtures that the tests of several formats share."""

import pytest

from tests.support.jobs import (
    TOP,
)


@pytest.fixture
def including(save):
    """Give a function that saves a file, and returns the path of a job that includes it."""

    def including(content, name, top=TOP):
        save(content, name)
        return save(f"{top}include: {name}\n", "top.yaml")

    return including
