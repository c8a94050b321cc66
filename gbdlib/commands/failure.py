"""The failure that is not the input's fault, and so exits with 1 rather than 2."""


class RenderError(RuntimeError):
    """A chapter or a renderer failed. The message says where."""
