"""Routes that show scores. They have a few threads of their own, so that no crowd of readers delays an upload."""

import asyncio
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import partial, wraps
from typing import ParamSpec, TypeVar

from starlette.concurrency import run_in_threadpool

from wordbet.server.foundation.background import NotReady, can_start_again
from wordbet.server.foundation.database import Transaction
from wordbet.server.subjects.leaderboard.campaign_board import CampaignBoard, leaderboard_of
from wordbet.server.subjects.leaderboard.series_board import CombinedBoard, series_board_of
from wordbet.server.subjects.leaderboard.views import View
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.web.calls import CampaignCall, SeriesCall
from wordbet.server.web.submission_status import SubmissionReply, submission_reply

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_readers = ThreadPoolExecutor(4, thread_name_prefix="reader")


def shows_scores(route: Callable[Arguments, Result]) -> Callable[Arguments, Awaitable[Result]]:
    """Run a function again whenever it meets scores that are not ready. It must change nothing before it has them."""

    @wraps(route)
    async def patient(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        context = copy_context()
        context.run(can_start_again.set, True)
        attempt = partial(route, *arguments, **options)
        while True:
            try:
                return await asyncio.wrap_future(_readers.submit(context.run, attempt))
            except NotReady as not_ready:
                # Shielded, as other readers wait for the same work.
                await asyncio.shield(asyncio.wrap_future(not_ready.work))

    return patient


def board_for(call: CampaignCall, view: View, *, wait_for_tests: bool = True) -> CampaignBoard:
    """Return the leaderboard that a caller asks for, unless its share is refused."""
    share = call.may.checked_share(view.share)
    return leaderboard_of(call.site, call.campaign, view, share, wait_for_tests=wait_for_tests)


def series_board_for(call: SeriesCall) -> CombinedBoard:
    """Return a series' leaderboard over the rounds whose own the caller may see."""
    return series_board_of(call.site, call.series, call.rounds, call.may.with_visible_scores(call.rounds))


async def describe(call: CampaignCall, submission: Submission) -> SubmissionReply:
    """Reply with a submission. One without scores, such as a new upload, does not queue with the readers."""
    if submission.has_results:
        return await shows_scores(submission_reply)(call.site, call.campaign, submission)
    return await run_in_threadpool(submission_reply, call.site, call.campaign, submission)


async def change_and_describe(call: CampaignCall, change: Callable[[Transaction], Submission]) -> SubmissionReply:
    """Make a change in one transaction, and reply with the submission that it returns."""

    def commit() -> Submission:
        with call.site.transaction() as db:
            return change(db)

    return await describe(call, await run_in_threadpool(commit))
