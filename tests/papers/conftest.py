import pytest

from ttlib.models.core.randomness import seeded


@pytest.fixture(autouse=True)
def seed():
    with seeded(0):
        yield
