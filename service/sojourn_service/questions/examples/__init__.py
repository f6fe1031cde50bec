"""Worked requests, shown in the OpenAPI spec and on the page."""
