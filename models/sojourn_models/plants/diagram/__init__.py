"""A reliability block diagram: independent blocks, and groups that say which of them must be up.

`wiring` turns names into a `graph` of gates, and `structure` parts that into modules, each a `threshold` or a
`decision` diagram. The blocks' own measures then go through it: in the `long_run`, over the `calendar` of tests, and
in the `course` of time.
"""
