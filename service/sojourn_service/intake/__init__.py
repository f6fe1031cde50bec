"""From the bytes of a request to a validated model, or to a refusal that says what to change."""

from sojourn_service.intake.decoding import decode
from sojourn_service.intake.validation import validate

__all__ = ["decode", "validate"]
