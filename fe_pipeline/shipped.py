"""Finding the example files, which a wheel carries inside the package."""

from pathlib import Path

from fe_pipeline.errors import InputError, suggest
from fe_pipeline.files import expanded

_PACKAGE = Path(__file__).parent
ROOT = _PACKAGE / "_examples" if (_PACKAGE / "_examples").is_dir() else _PACKAGE.parent


def find(name: str | Path, folder: str, suffix: str, relative_to: Path = Path()) -> Path:
    """The user's file called `name` if there is one, or else the shipped one of that name."""
    own = relative_to / expanded(name)
    if own.is_file():
        return own
    shipped = {path.stem: path for path in sorted((ROOT / folder).glob(f"*{suffix}"))}
    if str(name) in shipped:
        return shipped[str(name)]
    if own.is_dir():
        raise InputError(f"{own}: is a folder; give a {suffix} file")
    if Path(name).suffix or not shipped:
        raise InputError(f"{own}: no such file")
    raise InputError(
        f"{name}: neither a file nor one of the shipped {folder}; {suggest(str(name), shipped)}"
    )
