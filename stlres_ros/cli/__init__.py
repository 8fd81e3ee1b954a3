"""The `stlres` command, one module for each subcommand."""
