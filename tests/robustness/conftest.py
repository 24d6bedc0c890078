import signal

import pytest


@pytest.fixture
def watchdog():
    """Turns a hang into a failure. Kernels poll for signals, so it reaches them too."""
    if not hasattr(signal, "setitimer"):
        yield
        return
    before = signal.signal(signal.SIGALRM, lambda *_: pytest.fail("the call hangs"))
    signal.setitimer(signal.ITIMER_REAL, 60, 60)
    yield
    signal.setitimer(signal.ITIMER_REAL, 0)
    signal.signal(signal.SIGALRM, before)
