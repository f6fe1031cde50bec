"""Refuses at start the settings that would only fail later."""

from sojourn_service.redis_access import CACHE_NEEDS, JOB_NEEDS, lacking_if_there
from sojourn_service.settings import Settings, SetupError

_AMPLE_MB = 1024
"""Several times what an idle solver process reserves. Only a lower limit is worth starting one to try it."""


def _check_memory(settings: Settings) -> None:
    if 0 < settings.worker_memory_mb < _AMPLE_MB:
        from sojourn_service.pool.process import SolverProcess  # Not at the top: it loads the solvers.

        process = SolverProcess(settings)
        try:
            process.connect()
        except (OSError, EOFError):
            pass  # The pool reports that, and tries on.
        finally:
            process.stop()


def check(settings: Settings, *, needs_jobs: bool) -> None:
    """Raise `SetupError`. A server may use a Redis for its cache alone, unless it is given one for jobs."""
    if settings.redis_url and (lack := lacking_if_there(settings.redis_url.get_secret_value(), CACHE_NEEDS)):
        raise SetupError(f"SOJOURN_REDIS_URL: {lack}")
    is_for_jobs = needs_jobs or settings.jobs_redis_url is not None
    if is_for_jobs and settings.jobs_url and (lack := lacking_if_there(settings.jobs_url, JOB_NEEDS)):
        raise SetupError(f"SOJOURN_{'JOBS_' * bool(settings.jobs_redis_url)}REDIS_URL: {lack}")
    _check_memory(settings)
