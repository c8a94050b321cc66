"""Sheets to checked, tidy frames: results, SDI, populations and a team's own tables."""
