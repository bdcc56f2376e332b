import os
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import settings

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"


def read_shared(name, **options):
    if not (SHARED_DATA / name).exists():
        pytest.skip(f"{name} is not distributed with the project")
    return pd.read_csv(SHARED_DATA / name, **options)


@pytest.fixture
def sealevel():
    return read_shared("sealevel.csv", index_col="year")


@pytest.fixture
def claims():
    return read_shared("lossalae.csv")
