"""Finding the example files, which a wheel carries inside the package."""

from pathlib import Path

from fe_pipeline.errors import InputError, suggest
from fe_pipeline.files import expanded

_PACKAGE = Path(__file__).parent
ROOT = _PACKAGE / "_examples" if (_PACKAGE / "_examples").is_dir() else _PACKAGE.parent


def tables() -> dict[str, Path]:
    """The reference tables by name, without the dictionaries beside them."""
    paths = sorted((ROOT / "results" / "reference").glob("*"))
    return {p.stem: p for p in paths if p.suffix in (".csv", ".parquet") and "." not in p.stem}


def find_table(name: str | Path) -> Path:
    """The user's file or folder called `name` if there is one, or else the shipped table."""
    if (own := expanded(name)).exists() or own.suffix or own.name != str(name):
        return own
    if str(name) not in (known := tables()):
        raise InputError(
            f"{name}: not found, and not one of the shipped tables; {suggest(str(name), known)}"
        )
    return known[str(name)]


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
