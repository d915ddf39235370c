"""Finds the shipped example files."""

from pathlib import Path


def examples_folder() -> Path:
    """Return `configs/` in a checkout, or its copy inside an installed package."""
    package = Path(__file__).resolve().parent.parent
    installed = package / "example-configs"
    return installed if installed.is_dir() else package.parent / "configs"
