"""RFC 9457 problem documents, and the exception that carries one."""

from collections.abc import Iterable, Sequence
from enum import Enum

from sojourn_models.errors import Fault, InvalidModel, Location, TooLarge
from sojourn_models.schema import Result

MAX_ERRORS = 100
"""The most faults that one problem lists."""


class FieldError(Result):
    """One thing to change in the request."""

    pointer: str
    """A JSON Pointer to the field, in the request as sent. It is empty for the request as a whole."""
    message: str
    """What to change."""


class Problem(Result):
    """Why a request was not answered (RFC 9457)."""

    type: str
    """A stable name for programs, such as `urn:sojourn:problem:invalid-request`."""
    title: str
    """The kind of problem, in a few words."""
    status: int
    """The HTTP status."""
    detail: str
    """What went wrong this time, and what to do."""
    errors: list[FieldError]
    """The fields at fault; empty if the fault is not in the request's body."""


class Kind(Enum):
    """Each kind of problem, with its status and title."""

    MALFORMED = 400, "The request cannot be read"
    UNAUTHORIZED = 401, "A key is needed"
    NOT_FOUND = 404, "Not found"
    METHOD_NOT_ALLOWED = 405, "Method not allowed"
    BODY_TOO_SLOW = 408, "The body did not arrive"
    JOB_FORMAT = 409, "The job has another format"
    CANCELLED = 409, "The job was cancelled"
    BODY_TOO_LARGE = 413, "The body is too large"
    UNSUPPORTED_ENCODING = 415, "The body is compressed"
    INVALID_REQUEST = 422, "The request is not valid"
    PAST_LIMIT = 422, "The request is past a limit"
    DEADLINE_EXCEEDED = 422, "The solve took too long"
    NOT_SOLVED = 422, "The model could not be solved"
    KEY_REUSED = 422, "The idempotency key belongs to another job"
    OVERLOADED = 503, "The service is busy"
    WORKER_LOST = 503, "The solver process died"
    JOBS_UNAVAILABLE = 503, "Jobs are not available"
    UNAVAILABLE = 503, "The service could not answer"

    @property
    def slug(self) -> str:
        return self.name.lower().replace("_", "-")


def pointer_to(location: Location) -> str:
    """The JSON Pointer for a list of keys."""
    return "".join("/" + str(key).replace("~", "~0").replace("/", "~1") for key in location)


def _writable(text: str) -> str:
    """The text without lone surrogates, which JSON can bring in but UTF-8 cannot write, and of bounded length."""
    return (text if len(text) <= 4000 else text[:4000] + "…").encode(errors="replace").decode()


class Refusal(Exception):
    """A request that gets a problem in place of a result."""

    def __init__(self, kind: Kind, detail: str, faults: Iterable[Fault] = (), retry_after: int = 1) -> None:
        self.kind, self.detail, self.faults, self.retry_after = kind, detail, tuple(faults), retry_after
        super().__init__(kind, detail, self.faults, retry_after)

    def __str__(self) -> str:
        return self.detail

    @classmethod
    def of(cls, kind: Kind, faults: Sequence[Fault], *, count: int = 0) -> "Refusal":
        """A refusal whose detail is its first fault. `count` is the number of faults, if not all are given."""
        location, message = faults[0]
        detail = f"{pointer_to(location)}: {message}" if location else message
        if (count := max(count, len(faults))) > 1:
            shown = min(len(faults), MAX_ERRORS)
            listed = "them" if shown == count else f"the first {shown}"
            detail += f" {count:,} faults were found; `errors` lists {listed}."
        return cls(kind, detail, faults[:MAX_ERRORS])

    @classmethod
    def at(cls, location: Location, message: str, kind: Kind = Kind.INVALID_REQUEST) -> "Refusal":
        """A refusal for one fault."""
        return cls.of(kind, [Fault(location, message)])

    @classmethod
    def of_model(cls, error: InvalidModel) -> "Refusal":
        """The refusal for a model's own, located from the request's root."""
        kind = Kind.PAST_LIMIT if isinstance(error, TooLarge) else Kind.INVALID_REQUEST
        return cls.of(kind, error.faults or [Fault((), "The model is not valid.")])

    @property
    def status(self) -> int:
        return int(self.kind.value[0])

    def bare(self) -> "Refusal":
        """A copy to keep or raise again, without the traceback that holds on to the request."""
        return type(self)(self.kind, self.detail, self.faults, self.retry_after)

    def under(self, *keys: str | int) -> "Refusal":
        """The same refusal, as seen from a request that holds this one at `keys`."""
        faults = [Fault((*keys, *location), message) for location, message in self.faults]
        own = pointer_to(self.faults[0].location) if faults else ""
        detail = pointer_to(keys) + self.detail if own and self.detail.startswith(own) else self.detail
        return Refusal(self.kind, detail, faults, self.retry_after)

    def problem(self) -> Problem:
        return Problem(
            type=f"urn:sojourn:problem:{self.kind.slug}",
            title=self.kind.value[1],
            status=self.status,
            detail=_writable(self.detail),
            errors=[FieldError(pointer=_writable(pointer_to(at)), message=_writable(say)) for at, say in self.faults],
        )

    def json(self) -> bytes:
        return self.problem().model_dump_json().encode()
