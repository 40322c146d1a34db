"""One module a subcommand; each has a `register(app)`."""
