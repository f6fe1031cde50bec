"""The `sojourn` command."""

import argparse
import sys
from pathlib import Path

import uvicorn

from sojourn_api.app import create_app
from sojourn_service.intake import decode
from sojourn_service.problems import Refusal
from sojourn_service.questions import all_questions
from sojourn_service.solving import solve_document


def main() -> int:
    parser = argparse.ArgumentParser(prog="sojourn")
    commands = parser.add_subparsers(dest="command", required=True)
    serve = commands.add_parser("serve")
    serve.add_argument("--host", default="127.0.0.1")
    serve.add_argument("--port", type=int, default=8000)
    solve = commands.add_parser("solve")
    solve.add_argument("question", choices=all_questions())
    solve.add_argument("file", type=Path)
    given = parser.parse_args()
    if given.command == "serve":
        uvicorn.run(create_app(), host=given.host, port=given.port)
        return 0
    try:
        print(solve_document(all_questions()[given.question], decode(given.file.read_bytes())).decode())
    except Refusal as refusal:
        print(refusal.json().decode(), file=sys.stderr)
        return 1
    return 0
