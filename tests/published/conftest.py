import pytest

from hopfscope.published.compute import Answers


@pytest.fixture(scope="session")
def answers():
    """The gallery and the published values ask many of the same questions."""
    return Answers()
