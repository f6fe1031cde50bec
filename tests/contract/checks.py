"""A check of Sojourn's own, which schemathesis loads as a hook."""

import schemathesis

FAULTS = ("not-solved", "worker-lost", "unavailable")


@schemathesis.check
def no_solver_fault(context, response, case):
    """These problems are within the spec, also for an item of a batch, but each is a fault in Sojourn."""
    found = [name for name in FAULTS if f'"urn:sojourn:problem:{name}"'.encode() in response.content]
    assert not found, f"The problem is {found[0]}."
