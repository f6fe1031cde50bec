"""The shapes of a batch and of its result. They have a field for each question."""

from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

from pydantic import BaseModel, Field, StrictInt, create_model
from typing_extensions import TypeAliasType

from sojourn_models.schema import Model, Name, Result
from sojourn_service.problems import Problem
from sojourn_service.questions import FILE_QUESTION, all_questions, key_of
from sojourn_service.questions.base import Question

MAX_BATCH_ITEMS = 10_000
MAX_JOB_ITEMS = 100_000
MAX_WHOLE_ID = 2**53

_Id: TypeAlias = Annotated[
    Name | Annotated[StrictInt, Field(ge=-MAX_WHOLE_ID, le=MAX_WHOLE_ID, json_schema_extra={"format": "int64"})],
    Field(description="The caller's name for an item, such as an asset number: a text or a whole number."),
]
if TYPE_CHECKING:
    ItemId: TypeAlias = _Id
else:
    ItemId = TypeAliasType("ItemId", _Id)


@cache
def batch_questions() -> dict[str, Question[Any, Any]]:
    """The questions that an item can hold, by the key that holds them."""
    return {key_of(name): question for name, question in all_questions().items() if name != FILE_QUESTION}


def _optional(model: Any, description: str) -> Any:
    return model | None, Field(default=None, description=description)


@cache
def item_model() -> type[BaseModel]:
    fields = {
        key: _optional(asked.request, f"A request for `/{asked.name}`.") for key, asked in batch_questions().items()
    }
    return create_model(
        "BatchItem",
        __base__=Model,
        __doc__="An id and exactly one request.",
        id=(ItemId, Field(description="Comes back as it is with the item's result.")),
        **fields,
    )


@cache
def item_result_model() -> type[BaseModel]:
    fields = {
        key: _optional(asked.result, f"The result of `/{asked.name}`.") for key, asked in batch_questions().items()
    }
    return create_model(
        "BatchItemResult",
        __base__=Result,
        __doc__="An item's id with its result, under the key that held its request, or with a problem.",
        id=_optional(ItemId, "The id as sent; absent if the item had no valid one."),
        **fields,
        problem=_optional(Problem, "Why there is no result. Its pointers start at `/items`."),
    )


def _list_of(model: Any, description: str, **bounds: Any) -> Any:
    return list[model], Field(description=description, **bounds)


def request_model(name: str, most: int) -> type[BaseModel]:
    """A batch as the spec describes it. The service validates each item apart, so that a bad one fails alone."""
    items = _list_of(item_model(), "The requests. Each is answered or refused by itself.", max_length=most)
    return create_model(name, __base__=Model, __doc__="Many requests at once.", items=items)


def with_results(name: str, base: type[BaseModel], description: str) -> type[BaseModel]:
    """A model with the fields of `base` and the results of items."""
    items = _list_of(item_result_model(), "One entry for each item, in the order sent.")
    return create_model(name, __base__=base, __doc__=description, items=items)
