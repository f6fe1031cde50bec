"""The `sojourn` command. Each subcommand imports what it needs, so that `--help` and solver processes start fast."""

import argparse
import gc
import json
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sojourn_service.questions.base import Question
    from sojourn_service.settings import Settings


class UsageError(Exception):
    """The command was called wrongly, or its settings are."""


def _settings(workers: int | None) -> "Settings":
    from pydantic import ValidationError

    from sojourn_service.settings import Settings

    try:
        return Settings() if workers is None else Settings(workers=workers)
    except ValidationError as failure:
        lines = [
            f"SOJOURN_{str(error['loc'][0]).upper()}: {error['msg'].removeprefix('Value error, ')}"
            for error in failure.errors()
        ]
        raise UsageError("\n".join(lines)) from None


def _serve(given: argparse.Namespace) -> int:
    from sojourn_api.serving import serve
    from sojourn_service.settings import SetupError

    try:
        serve(_settings(given.workers), host=given.host, port=given.port, processes=given.processes)
    except SetupError as error:
        raise UsageError(str(error)) from None
    return 0


def _worker(given: argparse.Namespace) -> int:
    from sojourn_service import logs, preflight
    from sojourn_service.settings import SetupError

    settings = _settings(given.workers)
    logs.configure(settings.log_level)
    try:
        preflight.check(settings, needs_jobs=True)
        from sojourn_api.working import work

        return work(settings, host=given.host, port=given.port)
    except SetupError as error:
        raise UsageError(str(error)) from None


def _read(file: str) -> bytes:
    try:
        return sys.stdin.buffer.read() if file == "-" else Path(file).read_bytes()
    except OSError as error:
        raise UsageError(f"{file} cannot be read: {error.strerror}.") from None


def _question(name: str) -> "Question[Any, Any] | None":
    """None for a batch."""
    from sojourn_service.intake.wording import listed, suggestion
    from sojourn_service.questions import all_questions, question_named

    if name == "batch":
        return None
    if (question := question_named(name)) is None:
        names = [*all_questions(), "batch"]
        raise UsageError(f"There is no question {name}. {suggestion(name, names)}Give one of {listed(names)}.")
    return question


def _answer(given: argparse.Namespace) -> bytes:
    from sojourn_models import loading
    from sojourn_service.collector import collector_paused

    loading.is_for_one_answer = "history" not in given.question  # Its options are read from its JSON Schema.
    with collector_paused():  # Loading makes no garbage, and looking for some would take a tenth of the run.
        from sojourn_service.execution import solve_document, write_csv
        from sojourn_service.intake import decode
        from sojourn_service.questions import FILE_QUESTION

        question = _question(given.question.strip("/"))
        gc.freeze()
    name = question.name if question else "batch"
    if given.csv and not (question and question.to_csv):
        raise UsageError(f"The result of {name} has no CSV form. Leave out --csv.")
    if given.set and name != FILE_QUESTION:
        raise UsageError("Only fit/history takes --set. Put the other questions' fields in the file.")
    body = _read(given.file)
    if question is None:
        from sojourn_service.batch.answering import solve_batch

        return solve_batch(decode(body)) + b"\n"
    if name == FILE_QUESTION:
        from sojourn_api import history

        document = history.document(body, given.set)
    else:
        document = decode(body)
    result = solve_document(question, document)
    return write_csv(question, document, result).encode() if given.csv else result + b"\n"


def _solve(given: argparse.Namespace) -> int:
    try:
        sys.stdout.buffer.write(_answer(given))
    except Exception as error:
        from sojourn_service.problems import Refusal

        if not isinstance(error, Refusal):
            raise
        sys.stderr.buffer.write(error.json() + b"\n")
        return 1
    return 0


def _openapi(given: argparse.Namespace) -> int:
    from sojourn_api.app import create_app
    from sojourn_service.settings import Settings

    spec = create_app(Settings.model_construct()).openapi()
    sys.stdout.buffer.write(json.dumps(spec, indent=2, ensure_ascii=False).encode() + b"\n")
    return 0


def _whole(low: int, high: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not (text.isdecimal() and low <= int(text) <= high):
            raise argparse.ArgumentTypeError(f"give a whole number from {low} to {high}")
        return int(text)

    return read


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError("write NAME=VALUE")
    return name, value


class _Version(argparse.Action):
    """Looks the version up only when it is asked for."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"sojourn {version('sojourn')}")
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="sojourn", description="The reliability of repairable equipment.")
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, run: Callable[[argparse.Namespace], int], summary: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        added.set_defaults(run=run)
        return added

    serve = command("serve", _serve, "run the HTTP service; its settings are SOJOURN_* variables")
    serve.add_argument("--port", type=_whole(0, 65535), default=8000, help="0 takes a free one (default: %(default)s)")
    serve.add_argument("--processes", type=_whole(1, 256), default=1, help="server processes (default: %(default)s)")
    worker = command("worker", _worker, "solve the jobs in the Redis at SOJOURN_REDIS_URL")
    worker.add_argument("--port", type=_whole(0, 65535), help="answer /healthz, /readyz and /metrics on this port")
    for either in (serve, worker):
        either.add_argument("--host", default="127.0.0.1", help="the address to listen on (default: %(default)s)")
        either.add_argument("--workers", type=_whole(1, 1024), help="solver processes in all (default: one a core)")
    solve = command("solve", _solve, "answer one request with no server; a problem goes to stderr, with exit status 1")
    solve.add_argument("question", metavar="QUESTION", help="an endpoint, such as availability, fit/history or batch")
    solve.add_argument("file", metavar="FILE", help="the request's body; - for standard input")
    solve.add_argument("--csv", action="store_true", help="write CSV, where the question offers that")
    solve.add_argument(
        "--set", type=_pair, action="append", default=[], metavar="NAME=VALUE", help="a query parameter of fit/history"
    )
    command("openapi", _openapi, "print the OpenAPI spec")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    given = _parser().parse_args(arguments)
    # As in the solver processes, so that `solve` gives the same last digits as the server.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    try:
        status: int = given.run(given)
        sys.stdout.flush()
    except UsageError as error:
        print(f"sojourn: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return status
