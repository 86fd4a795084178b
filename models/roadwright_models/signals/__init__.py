"""Signal control: stages, timings, delay and platoons."""
