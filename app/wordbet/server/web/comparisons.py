"""Two submissions that a caller asks to compare, for the pages and for each game's route alike."""

from typing import NamedTuple

from wordbet.game.scores import ALL
from wordbet.server.subjects.campaigns.tables import Share
from wordbet.server.subjects.game import game_of
from wordbet.server.subjects.leaderboard.campaign_board import require_subset
from wordbet.server.subjects.leaderboard.verdicts import Verdict, verdict_on
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.web.calls import SubmissionCall
from wordbet.server.web.route_access import other_submission


class Compared(NamedTuple):
    other: Submission
    # Its share is the one that both have read.
    verdict: Verdict


def compare_with(call: SubmissionCall, other_id: str, share: Share | None, subset: str = ALL) -> Compared:
    other = other_submission(call, other_id)
    game = game_of(call.campaign)
    require_subset(game, subset)
    share = game.common_share([call.submission.results, other.results], call.may.checked_share(share))
    with_positions = bool(call.may.see_leaderboard)
    verdict = verdict_on(call.site, call.campaign, call.submission, other, share, subset, with_positions=with_positions)
    return Compared(other, verdict)
