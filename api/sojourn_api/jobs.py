"""The routes of `/jobs`. Those that are plain functions run on FastAPI's threads, since they wait for Redis."""

from typing import Annotated

from fastapi import FastAPI, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from sojourn_api.exchange import charset_of, dispatcher_of, read_upload
from sojourn_api.questions import batch_examples
from sojourn_api.routing import add_post
from sojourn_service.batch.schema import MAX_JOB_ITEMS, request_model, with_results
from sojourn_service.intake.room import JSON_WEIGHT
from sojourn_service.jobs.record import Job, JobPage
from sojourn_service.jobs.service import JobService, read_submission

JobId = Annotated[str, Path(description="The `id` that `POST /jobs` gave.", examples=["0123456789abcdef" * 2])]

_IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "required": False,
    "description": "Any text that is unique to this submission. Sending it again gives the same job, not a second one.",
    "schema": {"type": "string"},
}
_LOCATION = {"Location": {"description": "Where to read the job's progress.", "schema": {"type": "string"}}}


def _jobs(request: Request) -> JobService:
    jobs: JobService = request.app.state.jobs
    return jobs


async def _submit(request: Request) -> Response:
    body, charset = await read_upload(request, JSON_WEIGHT), charset_of(request)
    _jobs(request).require_redis()
    submission = await dispatcher_of(request).readers.read(lambda: read_submission(body, charset), len(body))
    job = await run_in_threadpool(_jobs(request).submit, submission, request.headers.get("idempotency-key"))
    location = f"{request.scope.get('root_path', '')}/jobs/{job.id}"
    return Response(job.model_dump_json(), 202, {"Location": location}, "application/json")


def get_job(request: Request, job_id: JobId) -> Job:
    """How many of the job's items are done, and whether anything keeps it waiting."""
    return _jobs(request).progress(job_id)


def cancel_job(request: Request, job_id: JobId) -> Job:
    """Stops the job. Its results so far can still be read. A job that has ended is left as it is."""
    return _jobs(request).cancel(job_id)


def delete_job(request: Request, job_id: JobId) -> Job:
    """Stops the job if it runs, and deletes it with its results, which frees their memory. Returns it as it was."""
    return _jobs(request).delete(job_id)


def get_job_results(
    request: Request,
    job_id: JobId,
    offset: Annotated[int, Query(ge=0, le=MAX_JOB_ITEMS, description="The position of the first item, from 0.")] = 0,
    limit: Annotated[int, Query(ge=1, le=1000, description="The most items in the page.")] = 100,
) -> Response:
    """A page of results in the order sent, also while the job runs. Follow `next_offset` until it is null."""
    return Response(_jobs(request).page(job_id, offset, limit), media_type="application/json")


def install(app: FastAPI) -> None:
    add_post(
        app,
        "/jobs",
        _submit,
        request_model("JobRequest", MAX_JOB_ITEMS),
        batch_examples(),
        operation_id="submit_job",
        summary="Submit a batch as a job",
        description="Stores a batch in Redis, for `sojourn worker` to solve, and returns at once.",
        status_code=202,
        response_model=Job,
        responses={202: {"headers": _LOCATION}},
        openapi_extra={"parameters": [_IDEMPOTENCY_KEY]},
        tags=["batches"],
    )
    app.get("/jobs/{job_id}", operation_id="get_job", summary="A job's progress", tags=["batches"])(get_job)
    app.delete("/jobs/{job_id}", operation_id="cancel_job", summary="Cancel a job", tags=["batches"])(cancel_job)
    app.get(
        "/jobs/{job_id}/results",
        operation_id="get_job_results",
        summary="A job's results",
        response_model=with_results("JobResults", JobPage, "A page of a job's results."),
        tags=["batches"],
    )(get_job_results)
    app.delete(
        "/jobs/{job_id}/results", operation_id="delete_job", summary="Delete a job and its results", tags=["batches"]
    )(delete_job)
