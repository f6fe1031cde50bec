"""How the models are loaded. This has an effect only before `sojourn_models.schema` is first imported."""

is_for_one_answer = False
"""Build only the validators that get used, and read no field's description from the source. That halves the time to
load, but leaves a JSON Schema without descriptions and makes the first use of each model slow."""
