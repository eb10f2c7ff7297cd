"""The reference of `pp_text`: a baseline that the server runs, or an outside model's uploaded bets."""

import hashlib
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from wordbet.base.errors import WordbetError, describe_invalid
from wordbet.formats.sample.draw import one_sentence_documents
from wordbet.formats.sample.manifest import Reference, reference_of
from wordbet.lm.perplexity import log_bets
from wordbet.server.events.audit import record
from wordbet.server.events.kinds import ReferenceFailed, ReferenceNamed, ReferenceUploaded
from wordbet.server.foundation.database import Transaction, locked
from wordbet.server.foundation.refusals import Conflict, NotFound
from wordbet.server.foundation.site import Site
from wordbet.server.games.words.material import Material, material_of
from wordbet.server.jobs.kinds import LONG, Commit, JobKind
from wordbet.server.subjects.baselines.training import stored_model
from wordbet.server.subjects.campaigns.jobs import CampaignHooks, CampaignWork, enqueue_for_campaign
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.text.names import Name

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


def require_text(campaign: Campaign) -> None:
    if not campaign.has_text:
        raise Conflict("This campaign has its own items and no test text, so it has no pp_text and no reference.")


def can_be_reference(submission: Submission) -> bool:
    return submission.kind == "baseline" and not submission.is_connected and not submission.source["rank_only"]


def name_reference(db: Transaction, *, campaign_id: str, submission_id: str | None, actor: str) -> None:
    """Have a job make a baseline the reference, or with None return to word frequencies."""
    campaign = locked(db, Campaign, campaign_id)
    require_text(campaign)
    name = "word frequencies"
    if submission_id:
        name = _betting_baseline(db, campaign_id, submission_id).system.name
    campaign.reference = submission_id
    enqueue_for_campaign(db, RUN_REFERENCE, campaign_id=campaign_id)
    record(db, ReferenceNamed(actor=actor, subject=name, campaign_id=campaign_id))


def run_reference(work: CampaignWork) -> Commit:
    """Run the named baseline on every word of the test text, and store a manifest that has the result."""
    named = work.campaign.reference
    if named == UPLOADED or not work.campaign.has_text:
        return lambda db: None  # An upload has overtaken this job, or own items have replaced the text.
    reference = _run_baseline(work, named) if named else None
    manifest_key = _store_manifest(material_of(work), reference)

    def commit(db: Transaction) -> None:
        campaign = db.get_one(Campaign, work.campaign.id)
        has_same_items = campaign.files["items.jsonl"] == work.campaign.files["items.jsonl"]
        if campaign.reference == named and has_same_items:
            campaign.files = campaign.files | {"manifest.json": manifest_key}

    return commit


RUN_REFERENCE = JobKind("reference", LONG, run_reference, CampaignHooks(ReferenceFailed))


def largest_upload(campaign: Campaign) -> int:
    require_text(campaign)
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
    reference = reference_of(bets.name, np.array(bets.log_bets), text, material.manifest)
    manifest_key = _store_manifest(material, reference)
    with site.transaction() as db:
        stored = locked(db, Campaign, campaign.id)
        if stored.files.get("sentences.txt") != sentences_key:
            raise Conflict("Another organizer has just drawn the items again. Send the bets once more.")
        stored.reference = UPLOADED
        stored.files = stored.files | {"manifest.json": manifest_key}
        record(db, ReferenceUploaded(actor=actor, subject=bets.name, campaign_id=campaign.id))
    return bets.name, len(bets.log_bets)


def _betting_baseline(db: Transaction, campaign_id: str, submission_id: str) -> Submission:
    baseline = db.get(Submission, submission_id)
    if not (baseline and baseline.campaign_id == campaign_id and baseline.kind == "baseline" and baseline.has_results):
        raise NotFound("This campaign has no such scored baseline.")
    if baseline.is_connected:
        raise WordbetError("The server cannot run a connected model. Use `wordbet campaign reference` with it.")
    if baseline.source["rank_only"]:
        raise WordbetError("A rank-only baseline places no bets, so it cannot be the reference.")
    return baseline


def _run_baseline(work: CampaignWork, submission_id: str) -> Reference:
    with work.site.transaction() as db:
        baseline = db.get_one(Submission, submission_id)
    model = stored_model(work.site.files, baseline.file_key)
    text = material_of(work).test_text()
    logs = log_bets(model, one_sentence_documents(text), words_only=True)
    return reference_of(baseline.system.name, logs, text, material_of(work).manifest)


def _store_manifest(material: Material, reference: Reference | None) -> str:
    """Store the campaign's manifest with this reference under a new key, and return the key."""
    manifest = material.manifest.model_copy(update={"reference": reference})
    key = material.campaign.new_key("manifest.json")
    material.files.write(key, manifest.to_bytes())
    return key
