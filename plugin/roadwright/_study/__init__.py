"""The study: what the user asks for, as a file or from Python."""
