import pytest


def assert_still_holds(now, then):
    """Later releases may add keys."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_still_holds(now[key], value)
    elif isinstance(then, list):
        assert len(now) == len(then)
        for now_entry, then_entry in zip(now, then, strict=True):
            assert_still_holds(now_entry, then_entry)
    else:
        assert now == (pytest.approx(then) if isinstance(then, float) else then)
