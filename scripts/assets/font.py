"""The labels' font: the Latin, Greek and Cyrillic letters of Noto Sans."""

from pathlib import Path

from fontTools import subset

LETTERS: str = "20-7e,a0-24f,2b9-2bf,300-331,370-3ff,400-52f,1e00-1eff,2010-2026,2032,2033,20ac"


def make(originals: Path, assets: Path) -> None:
    options = ["--no-hinting", "--layout-features=kern,mark,ccmp", "--name-IDs=*", "--no-recalc-timestamp"]
    source = originals / "NotoSans-Regular.ttf"
    subset.main([str(source), f"--unicodes={LETTERS}", f"--output-file={assets / 'labels.ttf'}", *options])
