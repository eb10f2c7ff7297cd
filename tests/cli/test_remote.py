from types import SimpleNamespace

import pytest

from wordbet.cli.remote import show_submission

RANKS = {"mean_rank": 12.0}


@pytest.mark.parametrize(
    ("settings", "share", "windows", "is_hidden"),
    [
        ({"windows": 3, "window_sample": 0}, "public", RANKS, True),
        ({"windows": 3, "window_sample": 0}, "private", RANKS, False),
        ({"windows": 3, "window_sample": 10}, "public", RANKS, False),
        ({"windows": 3, "window_sample": 10}, "private", None, True),
    ],
)
def test_a_lab_is_told_if_its_final_run_has_no_result_yet(capsys, settings, share, windows, is_hidden):
    client = SimpleNamespace(request=lambda method, path: {"settings": settings})
    submission = {
        "campaign": "trial",
        "status": "scored",
        "busy": False,
        "error": None,
        "source": {},
        "final_run": "ended",
        "scores": {"share": share, "windows": windows},
    }
    show_submission(client, submission, wait=False, as_json=True)
    assert ("shows once the results are final" in capsys.readouterr().err) == is_hidden
