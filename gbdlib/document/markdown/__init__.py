"""Authors' Markdown and cells' outputs, as Pandoc's syntax tree with each target marked."""
