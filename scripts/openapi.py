"""Writes the files of openapi/ from the code: `python -m scripts.openapi`."""

import json
from pathlib import Path

from scripts.dotnet import for_dotnet
from scripts.downgrade import downgrade
from sojourn_api.app import create_app
from sojourn_service.settings import Settings

FOLDER = Path(__file__).parent.parent / "openapi"


def documents() -> dict[str, str]:
    """The text of each file, by its name."""
    spec = create_app(Settings.model_construct()).openapi()
    older = downgrade(spec)
    specs = {"openapi.json": spec, "openapi-3.0.json": older, "openapi-dotnet.json": for_dotnet(older)}
    return {name: json.dumps(one, indent=2, ensure_ascii=False) + "\n" for name, one in specs.items()}


if __name__ == "__main__":
    for name, text in documents().items():
        (FOLDER / name).write_text(text, encoding="utf-8", newline="\n")
