"""A connected model of words. A worker asks it as it would a service, through the relay."""

from typing import Any

from wordbet.base.errors import WordbetError
from wordbet.betservice.protocol import ARROW, ENCODINGS, JSON, LARGEST_BATCH, Info, why_unfit
from wordbet.betservice.transport import Reply
from wordbet.server.foundation.database import Transaction
from wordbet.server.foundation.site import Site
from wordbet.server.foundation.storage import Files
from wordbet.server.games.words.material import Material
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.game import Connections, ModelInfo, OpenRequest
from wordbet.server.subjects.live import relayed_requests
from wordbet.server.subjects.submissions.tables import Submission


class WordConnections(Connections):
    open_request = staticmethod(relayed_requests.oldest_request)
    largest_reply = staticmethod(relayed_requests.largest_reply)

    def admit(self, files: Files, campaign: Campaign, info: ModelInfo, vocabulary_key: str) -> dict[str, Any]:
        if not isinstance(info, Info):
            raise WordbetError("This campaign plays the word game, so `info` is what a bet service answers to /info.")
        vocabulary = Material(files, campaign).vocabulary(vocabulary_key)
        if fault := why_unfit(info, vocabulary, source="`info`"):
            raise WordbetError(f"The model {fault}")
        # Only what a worker understands, within the numbers that any JSON reader does.
        encodings = [encoding for encoding in ENCODINGS if encoding in info.encodings]
        return info.model_dump() | {"encodings": encodings, "largest_batch": min(info.largest_batch, LARGEST_BATCH)}

    def ask_anew(self, db: Transaction, submission: Submission, info: ModelInfo) -> None:
        relayed_requests.withdraw_requests(db, submission_id=submission.id)

    def take_reply(self, site: Site, *, submission_id: str, request_id: str, reply: Reply) -> OpenRequest | None:
        reply = Reply(ARROW if reply.media_type.startswith(ARROW) else JSON, reply.body)
        relayed_requests.deliver_reply(site, submission_id=submission_id, request_id=request_id, reply=reply)
        return relayed_requests.oldest_request(site, submission_id)
