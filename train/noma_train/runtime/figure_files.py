"""Writing figures, in the format that a file's suffix names."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from noma_gym.support import InputError, refuse_existing, require_writable, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# For each suffix, the metadata that leaves out the date: the same figure gives the same file.
_METADATA: dict[str, dict[str, None]] = {
    ".png": {},
    ".pdf": {"CreationDate": None},
    ".svg": {"Date": None},
}
_PRINT_DPI = 300


def _image(drawing: "Figure", suffix: str, dpi: int) -> bytes:
    from noma_train.runtime.journal import journal_style

    image = io.BytesIO()
    with journal_style():
        drawing.savefig(image, format=suffix[1:], dpi=dpi, metadata=_METADATA[suffix])
    return image.getvalue()


def png_bytes(drawing: "Figure", dpi: int = _PRINT_DPI) -> bytes:
    return _image(drawing, ".png", dpi)


def check_new_file(path: Path, suffixes: Sequence[str], *, overwrite: bool) -> None:
    """Call before the work whose result goes to `path`."""
    if path.suffix.lower() not in suffixes:
        *others, last = suffixes
        allowed = f"{', '.join(others)} or {last}" if others else last
        raise InputError(f"the file's name must end in {allowed}, unlike {path}")
    if path.is_dir():
        raise InputError(f"{path} is a folder; give the name of a file")
    refuse_existing(path, overwrite=overwrite)
    require_writable(path.parent)


def check_figure_file(path: Path, *, overwrite: bool) -> None:
    check_new_file(path, tuple(_METADATA), overwrite=overwrite)


def write_figure(drawing: "Figure", path: Path, *, overwrite: bool = True) -> None:
    """One file, which is replaced in one step."""
    image = _image(drawing, path.suffix.lower(), _PRINT_DPI)
    refuse_existing(path, overwrite=overwrite)  # another command may have made it meanwhile
    write_atomically(path, image)


def figure_names(stem: str) -> tuple[str, str]:
    """The files of one figure in a folder of results: PNG to look at, and PDF to publish."""
    return f"{stem}.png", f"{stem}.pdf"


def write_png_and_pdf(drawing: "Figure", folder: Path, stem: str) -> bytes:
    """Returns the PNG, for a report."""
    png, pdf = (folder / name for name in figure_names(stem))
    write_figure(drawing, png)
    write_figure(drawing, pdf)
    return png.read_bytes()
