"""The ways in: the command line and `load_study`. Only these join the other packages."""
