"""Batches that are kept in Redis and solved by `sojourn worker`, on RQ.

The record in Redis is the truth, and RQ only hands its parts to workers. A part may be handed out twice, which does
no harm: an item's first result stays. A part that is neither queued nor being worked on is queued again.
"""
