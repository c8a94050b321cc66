"""Plots that several chapters share. Each is an ordinary plotnine plot, which can be added to."""
