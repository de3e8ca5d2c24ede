"""From a model's files to its flat form."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sdmodels.errors import Problems
from sdmodels.model.cautions import with_cautions
from sdmodels.model.changes import new_expressions, read_changes, with_strings
from sdmodels.model.collector import collector_paused
from sdmodels.model.flat import Flat
from sdmodels.model.flatten import flatten
from sdmodels.model.read import read_source
from sdmodels.model.redefine import redefined
from sdmodels.model.syntax import CONTROLS


@collector_paused()
def load_flat(path: Path, data: Sequence[Path], changes: Sequence[Path], problems: Problems) -> Flat:
    """Read a model, apply its changes files (.cin), attach its data files, and flatten it.

    Problems are added to `problems` for as long as checking can go on. One that ends the checking is raised,
    together with the others.
    """
    with problems.at():
        source = read_source(path, problems)
        changes_by_file = [(file, read_changes(file)) for file in changes]
        all_changes = [change for _, file_changes in changes_by_file for change in file_changes]
        flat = flatten(with_strings(source, all_changes, problems), data, problems)
        # A change can name single elements, so it takes a flat model to interpret it.
        expressions = new_expressions(flat, all_changes, problems)
        if expressions:
            flat = flatten(redefined(flat, expressions), data, problems)
        if all(key in flat.variables for key in CONTROLS):
            flat = with_cautions(flat)
            empty_files = [file for file, file_changes in changes_by_file if not file_changes]
            notes = [f"{file} holds no changes." for file in empty_files]
            return replace(flat, files=(*flat.files, *changes), notes=(*flat.notes, *notes))
    raise problems.error()
