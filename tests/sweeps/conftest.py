import time

import pytest


@pytest.fixture
def wait_for():
    def wait(find):
        """The first true result of `find`. The limit only ends a test that would hang."""
        for _ in range(60_000):
            if found := find():
                return found
            time.sleep(0.005)
        pytest.fail("it never happened")

    return wait
