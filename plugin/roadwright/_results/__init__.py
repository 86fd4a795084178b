"""From the outcome of a search to tables, and to and from the result folder."""
