#!/usr/bin/env python3
"""Remakes the built-in Earth in assets/ from a folder of the originals. assets/README.md says what that holds.

Needs the Python packages fonttools, numpy, pillow, pyshp, rasterio, scipy, sgp4, shapely and zopfli.
"""

import argparse
import json
import sys
from pathlib import Path

SCRIPTS: Path = Path(__file__).resolve().parent
ASSETS: Path = SCRIPTS.parent / "assets"
PARTS: list[str] = ["world", "regions", "cities", "borders", "water", "town", "satellites", "font"]

sys.dont_write_bytecode = True
sys.path.insert(0, str(SCRIPTS / "assets"))

import borders  # noqa: E402
import colours  # noqa: E402
import font  # noqa: E402
import mountains  # noqa: E402
import names  # noqa: E402
import satellites  # noqa: E402
import town  # noqa: E402
import water  # noqa: E402
import world  # noqa: E402


def make_regions(originals: Path) -> None:
    folder = ASSETS / "regions"
    folder.mkdir(exist_ok=True)
    models = mountains.models(originals)
    names.make_peaks(models, originals, ASSETS)
    everest = next(model for model in models if model.region.name == "everest")
    entries = colours.make(everest, originals, folder) + [mountains.write(model, folder) for model in models]
    (folder / "catalogue.json").write_text("[\n" + ",\n".join(map(json.dumps, entries)) + "\n]\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("originals", type=Path)
    parser.add_argument("--only", choices=PARTS, help="remake one part")
    arguments = parser.parse_args()
    parts = [arguments.only] if arguments.only else PARTS
    if "world" in parts:
        world.make(arguments.originals, ASSETS)
    if "regions" in parts:
        make_regions(arguments.originals)
    if "cities" in parts:
        names.make_cities(arguments.originals, ASSETS)
    if "borders" in parts:
        borders.make(arguments.originals, ASSETS)
    if "water" in parts:
        water.make(arguments.originals, ASSETS)
    if "town" in parts:
        town.make(arguments.originals, ASSETS)
    if "satellites" in parts:
        satellites.make(arguments.originals, ASSETS)
    if "font" in parts:
        font.make(arguments.originals, ASSETS)


if __name__ == "__main__":
    main()
