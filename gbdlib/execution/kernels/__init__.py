"""The Jupyter kernels that run chapters: how they start, and what runs inside them."""
