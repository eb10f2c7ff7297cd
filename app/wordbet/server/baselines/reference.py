"""The reference of `pp_text`: a baseline that the server runs, or an outside model's uploaded bets."""

import hashlib
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError
from sqlalchemy.orm import Session

from wordbet.base.errors import WordbetError, describe_invalid
from wordbet.formats.manifest import Reference
from wordbet.formats.sample import reference_of
from wordbet.server.audit.service import record
from wordbet.server.campaigns.material import Material
from wordbet.server.campaigns.tables import Campaign
from wordbet.server.database import lock
from wordbet.server.jobs.service import enqueue
from wordbet.server.names import Name
from wordbet.server.refusals import Conflict, NotFound
from wordbet.server.site import Site
from wordbet.server.submissions.tables import Submission

# Stands in `Campaign.reference`, in place of a baseline's id.
UPLOADED = "uploaded"
# Enough for any way of writing and indenting a number.
_BYTES_PER_BET = 64
_OTHER_BYTES = 2**20


class ReferenceBets(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    name: Name = Field(description="What the dashboard calls the model.")
    sentences_sha256: str = Field(description="Of the file at /sentences, in hexadecimal.")
    # No bet that a double can hold is lower, and rounding may leave one just above 1.
    log_bets: list[Annotated[float, Field(ge=-750, le=1e-4)]] = Field(
        fail_fast=True, description="The ln bet on each word of that file, in order, renormalised without </s>."
    )


def name_reference(db: Session, *, campaign_id: str, submission_id: str | None, actor: str) -> None:
    """Have a job make a baseline the reference, or with None return to word frequencies."""
    submission = db.get(Submission, submission_id) if submission_id else None
    is_baseline = submission and submission.campaign_id == campaign_id and submission.kind == "baseline"
    if submission_id and not (submission and is_baseline and submission.rows_key):
        raise NotFound("This campaign has no such scored baseline.")
    if submission and submission.source["rank_only"]:
        raise WordbetError("A rank-only baseline places no bets, so it cannot be the reference.")
    campaign = db.get_one(Campaign, campaign_id)
    lock(db, campaign)
    campaign.reference = submission_id
    enqueue(db, kind="reference", campaign_id=campaign_id)
    subject = submission.system.name if submission else "word frequencies"
    record(db, actor=actor, action="named reference", subject=subject, campaign_id=campaign_id)


def largest_upload(campaign: Campaign) -> int:
    return _OTHER_BYTES + _BYTES_PER_BET * campaign.preview["words"]


def adopt_uploaded_reference(site: Site, *, campaign: Campaign, upload: Path, actor: str) -> tuple[str, int]:
    """Make a file of `ReferenceBets` the reference. Return its name, and the number of its bets."""
    try:
        bets = ReferenceBets.model_validate_json(upload.read_bytes())
    except ValidationError as error:
        raise WordbetError(f"These are not a reference's bets: {describe_invalid(error)}") from None
    sentences_key = campaign.files["sentences.txt"]
    if bets.sentences_sha256.lower() != hashlib.sha256(site.files.read(sentences_key)).hexdigest():
        raise Conflict("These bets are on another text than the campaign's. Download its sentences again.")
    material = Material(site.files, campaign)
    text = material.test_text()
    if len(bets.log_bets) != len(text.tokens):
        raise WordbetError(f"There are {len(bets.log_bets):,} bets, but the test text has {len(text.tokens):,} words.")
    manifest_key = store_manifest(material, reference_of(bets.name, np.array(bets.log_bets), text, material.manifest))
    with site.transaction() as db:
        stored = db.get_one(Campaign, campaign.id)
        lock(db, stored)
        if stored.files["sentences.txt"] != sentences_key:
            raise Conflict("Another organizer has just drawn the items again. Send the bets once more.")
        stored.reference = UPLOADED
        stored.files = stored.files | {"manifest.json": manifest_key}
        record(db, actor=actor, action="uploaded reference", subject=bets.name, campaign_id=campaign.id)
    return bets.name, len(bets.log_bets)


def store_manifest(material: Material, reference: Reference | None) -> str:
    """Store the campaign's manifest with this reference under a new key, and return the key."""
    key = material.campaign.new_key("manifest.json")
    material.files.write(key, material.manifest.model_copy(update={"reference": reference}).model_dump_json().encode())
    return key
