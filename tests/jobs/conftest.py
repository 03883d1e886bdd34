import pytest

from tests.support.toy_service import Gate


@pytest.fixture
def gates(tmp_path):
    """Makes gates, and opens them all when the test is over."""
    made = []

    def new_gate():
        made.append(Gate(tmp_path / f"gate-{len(made)}"))
        return made[-1]

    yield new_gate
    for gate in made:
        gate.open()


@pytest.fixture
def gate(gates):
    return gates()
