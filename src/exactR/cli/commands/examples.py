"""`exactr examples`."""

from pathlib import Path
from typing import Annotated

from ...files import atomic_write
from ...number import InputError
from ...number.inputs import counted
from ..display import note
from ..options import argument, command

_PACKAGE = Path(__file__).parents[2]


@command("examples", "exactr examples examples")
def examples(
    folder: Annotated[str, argument("FOLDER", "Where they go.")] = "examples",
) -> None:
    """Write the example files that the manual and --help use.

    Those look for them in a folder called examples. A file that is already there is never changed.
    """
    target = Path(folder).expanduser()
    if target.exists() and not target.is_dir():
        raise InputError(f"{folder} is a file, not a folder")
    target.mkdir(parents=True, exist_ok=True)
    written = 0
    for source in _shipped():
        path, content = target / source.name, source.read_bytes()
        if not path.exists() and not path.is_symlink():
            with atomic_write(path) as file:
                file.write(content)
            written += 1
        elif not path.is_file() or path.read_bytes() != content:
            note(f"Kept {path}, which differs from the example. Remove it to get that back.")
    note(f"Wrote {counted(written, 'file')} to {folder}; its README.md says what each one holds.")


def _shipped() -> list[Path]:
    """A wheel holds the files inside the package, and a checkout beside src/."""
    for home in (_PACKAGE / "_examples", _PACKAGE.parents[1] / "examples"):
        if home.is_dir():
            return sorted(path for path in home.iterdir() if path.is_file())
    raise InputError("this installation lacks the example files: install exactR again")
