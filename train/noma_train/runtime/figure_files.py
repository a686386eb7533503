"""Writing figures, in the format that a file's suffix names."""

import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

from noma_gym.support import InputError, refuse_existing, require_writable, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# For each suffix, the metadata that leaves out the date: the same figure gives the same file.
_METADATA: dict[str, Any] = {".png": {}, ".pdf": {"CreationDate": None}, ".svg": {"Date": None}}
_PRINT_DPI = 300


def _image(drawing: "Figure", suffix: str, dpi: int) -> bytes:
    from noma_train.runtime.journal import journal_style

    image = io.BytesIO()
    with journal_style():
        drawing.savefig(image, format=suffix[1:], dpi=dpi, metadata=_METADATA[suffix])
    return image.getvalue()


def png_bytes(drawing: "Figure", dpi: int = _PRINT_DPI) -> bytes:
    return _image(drawing, ".png", dpi)


def _suffix(path: Path) -> str:
    if path.suffix.lower() not in _METADATA:
        raise InputError(f"the name of a figure must end in .png, .pdf or .svg, unlike {path}")
    return path.suffix.lower()


def check_figure_file(path: Path, *, overwrite: bool) -> None:
    """Call before the work that the figure shows."""
    _suffix(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder; give the name of a file for the figure")
    refuse_existing(path, overwrite=overwrite)
    require_writable(path.parent)


def write_figure(drawing: "Figure", path: Path) -> None:
    """One file, which is replaced in one step."""
    write_atomically(path, _image(drawing, _suffix(path), _PRINT_DPI))


def figure_names(stem: str) -> tuple[str, str]:
    """The files of one figure in a folder of results: PNG to look at, and PDF to publish."""
    return f"{stem}.png", f"{stem}.pdf"


def write_png_and_pdf(drawing: "Figure", folder: Path, stem: str) -> None:
    for name in figure_names(stem):
        write_figure(drawing, folder / name)
