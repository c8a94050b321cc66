"""Run the estimation steps that a parameter file has inputs for."""
