"""The demo's pictures: the built-in one, the user's, and the figure that compares detectors."""

import io
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

Pixels = NDArray[np.uint8]  # [rows, columns, red green blue]
WIDTH, HEIGHT = 320, 240


def built_in() -> Pixels:
    """A radio mast on hills at dusk. Its smooth sky shows each wrong bit."""
    y, x = np.mgrid[:HEIGHT, :WIDTH] / HEIGHT
    dusk = np.array([(16, 28, 78), (104, 66, 130), (238, 126, 92), (255, 206, 128)])
    canvas = np.stack([np.interp(y, (0, 0.35, 0.6, 0.75), shade) for shade in dusk.T], axis=-1)

    def paint(inside: NDArray[np.float64], colour: Sequence[int], opacity: float = 1) -> None:
        """Cover the pixels where `inside` is positive, with a smooth edge."""
        cover = opacity * np.clip(inside * HEIGHT + 0.5, 0, 1)[..., None]
        canvas[:] += cover * (colour - canvas)

    paint(0.1 - np.hypot(x - 1, y - 0.6), (255, 240, 200))
    across, down = x - 0.4, y - 0.3  # from the top of the mast
    radius = np.hypot(across, down)
    for ring in range(1, 5):
        arc = np.minimum(0.006 - np.abs(radius - 0.07 * ring), np.abs(across) - 1.2 * np.abs(down))
        paint(arc, (255, 255, 255), 1 - 0.18 * ring)
    for depth, colour in enumerate([(122, 70, 108), (70, 44, 88), (24, 22, 50)]):
        ridge = 0.04 * np.sin(5 * x + 2.4 * depth) + 0.012 * np.sin(17 * x + depth)
        paint(y - 0.68 - 0.09 * depth - ridge, colour)
    margin = 0.11 * down - np.abs(across)
    struts = np.abs((np.abs(across) + down) % 0.05 - 0.025)
    paint(np.minimum(margin + 0.004, 0.004 - np.minimum(np.abs(margin), struts)), (24, 22, 50))
    paint(0.014 - radius, (255, 255, 255))
    return canvas.round().astype(np.uint8)


def as_bmp(pixels: Pixels) -> bytes:
    """An uncompressed file, which still opens with some of its pixels wrong."""
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "BMP")
    return file.getvalue()


def thumbnail(path: Path) -> Pixels | None:
    """A file's picture at the demo's size, or None if it holds none."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # such as a picture too large to unpack
            with Image.open(path, formats=("PNG", "JPEG", "BMP", "GIF", "PPM")) as image:
                image.thumbnail((WIDTH, WIDTH))
                return np.asarray(image.convert("RGB"))
    except (OSError, ValueError, SyntaxError, Warning, Image.DecompressionBombError):
        return None


def draw(path: Path, rows: Mapping[str, Mapping[str, Pixels]]) -> None:
    """A grid of titled pictures, with a label on each row."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9.6, 2.7 * len(rows)), dpi=110, layout="constrained")
    grid = figure.subplots(len(rows), max(map(len, rows.values())), squeeze=False)
    for panels, (label, pictures) in zip(grid, rows.items(), strict=True):
        for axes, (title, pixels) in zip(panels, pictures.items(), strict=True):
            axes.imshow(pixels, interpolation="nearest")
            axes.set(xticks=[], yticks=[])
            axes.set_title(title, fontsize=11)
        panels[0].set_ylabel(label, fontsize=11)
    figure.savefig(path)
