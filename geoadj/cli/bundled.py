"""The folders that come with the program: its samples and its manual."""

from pathlib import Path


def bundled(name: str) -> Path:
    """A wheel has it inside the package, and a clone beside it."""
    package = Path(__file__).parent.parent
    return (package if (package / name).is_dir() else package.parent) / name
