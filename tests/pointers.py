"""Every refusal points into the request. The `client` fixture checks this of each one that any test provokes."""

import json


def leads_into(request, pointer):
    """Whether the pointer names something in the request, or a field that is absent from something there."""
    *holders, last = [key.replace("~1", "/").replace("~0", "~") for key in pointer.split("/")][1:] or [None]
    node = request
    try:
        for key in holders:
            node = node[int(key) if isinstance(node, list) else key]
        return last is None or isinstance(node, dict) or int(last) < len(node)
    except (LookupError, TypeError, ValueError):
        return False


def check_pointers(response):
    if response.status_code != 422 or response.request.url.path == "/fit/history":
        return
    try:
        request = json.loads(response.request.read())
        json.dumps(request, ensure_ascii=False).encode()
    except (ValueError, RecursionError, RuntimeError):
        return  # A body in another encoding or too deep, or keys that no pointer can spell.
    pointers = [error["pointer"] for error in json.loads(response.read())["errors"]]
    assert [pointer for pointer in pointers if len(pointer) < 4000 and not leads_into(request, pointer)] == []
