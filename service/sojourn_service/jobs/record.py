"""A job as Redis holds it, and as callers see it.

Format 1, with no expiry on any key, so that Redis never evicts one to make room for the cache:

    sojourn:job:ID           hash        the fields of `Record`, and "attempts:PART" → how many were begun
    sojourn:job:ID:items     list        each item as JSON, until the job is finished
    sojourn:job:ID:results   hash        position → the item's entry in the result, as JSON
    sojourn:jobs:parts       sorted set  "ID-PART" → when that unfinished part was last known to be in hand
    sojourn:jobs:ended       sorted set  ID → when to delete the job

An RQ job on the queue `sojourn`, named "ID-PART-ANYTHING", calls ``run_part(ID, PART)``. A change to any of this that
an older release could misread needs a new `FORMAT`, and a reader for the old one.
"""

import math
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Literal

from pydantic import BaseModel, ValidationError

from sojourn_models.diagnostics import Notice
from sojourn_models.schema import Result
from sojourn_service.problems import Kind, Refusal

FORMAT = 1
QUEUE = "sojourn"
TOO_LARGE = "too_large"
PARTS, ENDED = "sojourn:jobs:parts", "sojourn:jobs:ended"

JobState = Literal["queued", "running", "finished", "cancelled"]


def keys_of(job_id: str) -> tuple[str, str, str]:
    """The keys of a job's record, items and results."""
    key = f"sojourn:job:{job_id}"
    return key, f"{key}:items", f"{key}:results"


class Job(Result):
    """A job's progress."""

    id: str
    """The job's name, for `/jobs/{job_id}`."""
    status: JobState
    """`queued` until a worker takes it up, then `running`, and at last `finished` or `cancelled`."""
    total: int
    """The number of items."""
    completed: int
    """The items that have a result or a problem."""
    failed: int
    """Those of the completed items that have a problem."""
    created_at: datetime
    """When the job was accepted."""
    ended_at: datetime | None
    """When it finished or was cancelled; null until then."""
    expires_at: datetime | None
    """When the job and its results will be deleted; null until it ends."""
    format_version: int
    """The version of the job's record in Redis."""
    warnings: list[Notice]
    """What in the service's set-up puts the job at risk, keeps it waiting, or has stopped it."""


class JobPage(Result):
    """What a page of results says besides its items."""

    status: JobState
    """The job's status."""
    total: int
    """The number of items in the whole job."""
    offset: int
    """The position of this page's first item."""
    next_offset: int | None
    """The offset to ask for next; null after the last item. A page stops before the first item that is not done."""


def _moment(seconds: float | None) -> datetime | None:
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC)


class Record(BaseModel):
    """The hash that describes a job. Times are seconds since 1970, by the clock of Redis."""

    format: int = FORMAT
    id: str
    status: JobState = "queued"
    fingerprint: str
    total: int
    part_size: int
    completed: int = 0
    failed: int = 0
    retention: int
    created: float
    ended: float | None = None
    item_bytes: int = 0
    result_bytes: int = 0
    no_room_until: float | None = None
    """Until when a worker's word holds that Redis has no room for the job's results."""
    stopped_for: str | None = None
    """Why the service itself cancelled the job."""

    @classmethod
    def read(cls, job_id: str, fields: Mapping[bytes, bytes]) -> "Record":
        """The record from its hash. One that this release cannot read is refused, and left as it is."""
        if not fields:
            raise Refusal(
                Kind.NOT_FOUND, "There is no such job. Check the id; a job is deleted some time after it ends."
            )
        texts = {name.decode(errors="replace"): value.decode(errors="replace") for name, value in fields.items()}
        if (found := texts.get("format")) != str(FORMAT):
            detail = f"Job {job_id} has format {found}, and this release reads format {FORMAT}. Upgrade the service."
            raise Refusal(Kind.JOB_FORMAT, detail)
        try:
            return cls.model_validate(texts)
        except ValidationError:
            raise Refusal(Kind.JOB_FORMAT, f"The record of job {job_id} is damaged. Submit a new job.") from None

    @property
    def has_ended(self) -> bool:
        return self.status in ("finished", "cancelled")

    @property
    def parts(self) -> range:
        return range(math.ceil(self.total / self.part_size))

    def positions(self, part: int) -> range:
        return range(self.total)[part * self.part_size : (part + 1) * self.part_size]

    def public(self, warnings: list[Notice]) -> Job:
        return Job(
            id=self.id,
            status=self.status,
            total=self.total,
            completed=self.completed,
            failed=self.failed,
            created_at=datetime.fromtimestamp(self.created, UTC),
            ended_at=_moment(self.ended),
            expires_at=_moment(None if self.ended is None else self.ended + self.retention),
            format_version=self.format,
            warnings=warnings,
        )
