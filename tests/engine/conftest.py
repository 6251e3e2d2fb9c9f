import pytest
from unblur import _core


@pytest.fixture(autouse=True)
def default_engine():
    """The engine's switches hold for the whole process, so no test may leave one set."""
    yield
    _core.force_scalar(False)
    _core.set_tile_side(0)
