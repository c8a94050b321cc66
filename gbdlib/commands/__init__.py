"""The ways in: the command line, `render` and `load_study`. These join the other packages."""
