"""The `noma-gym` command: one module for each subcommand."""
