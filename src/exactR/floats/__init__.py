"""Hardware floats with proved error."""
