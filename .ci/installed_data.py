"""Check that an installed package holds the data files of the source tree, and can load them."""

import sys
from pathlib import Path

from scipy_evcop import datasets

source = Path(sys.argv[1], "scipy_evcop", "datasets").resolve()
installed = Path(datasets.__file__).resolve().parent
if installed == source:
    sys.exit("the package was imported from the source tree, and not from an installation")

for file in source.iterdir():
    if file.is_file() and file.suffix != ".py" and not (installed / file.name).is_file():
        sys.exit(f"{file.name} was not installed; add it to package_data in setup.cfg")

for name in datasets.__all__:
    if getattr(datasets, name)().empty:
        sys.exit(f"datasets.{name}() is empty")
