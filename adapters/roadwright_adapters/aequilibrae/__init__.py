"""AequilibraE as an engine, as a check on our own, and as a home for results and plans.

AequilibraE takes a second to import, so it is loaded only when it is first needed.
"""
