import pytest


def assert_still_holds(now, then):
    """Later releases may add keys."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_still_holds(now[key], value)
    else:
        assert now == (pytest.approx(then) if isinstance(then, float) else then)
