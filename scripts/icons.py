#!/usr/bin/env python3
"""Draws the icon, and writes it into packaging/ for Linux, Windows and macOS."""

import math
from pathlib import Path

from PIL import Image, ImageDraw

FOLDER = Path(__file__).parents[1] / "packaging"
# It is drawn large and reduced, which smooths its edges. The margin is that of macOS's own icons.
SIZE, MARGIN = 4096, 400
GROUND, INHALE, EXHALE = "#0f1720", "#5fd0c0", "#eeb174"


def main() -> None:
    picture = Image.new("RGBA", (SIZE, SIZE))
    pen = ImageDraw.Draw(picture)
    pen.rounded_rectangle((MARGIN, MARGIN, SIZE - MARGIN, SIZE - MARGIN), 0.18 * SIZE, GROUND)
    # One breath, in the monitor's colours.
    for step in range(1001):
        x, y = 0.24 + 0.52 * step / 1000, 0.5 + 0.17 * math.cos(math.tau * step / 1000)
        pen.circle((x * SIZE, y * SIZE), 0.045 * SIZE, INHALE if step < 560 else EXHALE)
    picture = picture.reduce(4)
    picture.reduce(4).save(FOLDER / "icon.png")
    picture.save(FOLDER / "icon.ico", sizes=[(side, side) for side in (16, 32, 48, 256)])
    picture.save(FOLDER / "icon.icns")


if __name__ == "__main__":
    main()
