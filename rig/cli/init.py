"""`rig init`."""

import shutil
from pathlib import Path

import click

from rig.cli.output import json_option, print_outcome
from rig.config.examples import examples_folder


@click.command("init")
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@json_option
def init_command(folder: Path, as_json: bool) -> None:
    """Copy the example benches, sequences, profiles, parts and systems into a folder.

    A file that is already in the folder is not replaced.

    \b
    Example:
      rig init lab
    """
    examples = examples_folder()
    copied, warnings = [], []
    for source in sorted(path for path in examples.rglob("*") if path.is_file()):
        target = folder / source.relative_to(examples)
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, target)  # without a read-only install's permissions
            copied.append(target)
        elif target.read_bytes() != source.read_bytes():
            warnings.append(f"{target} differs from the example. It was not replaced.")
    text = f"Copied {len(copied)} example files to {folder}."
    print_outcome(as_json, {"files": copied, "warnings": warnings}, text)
