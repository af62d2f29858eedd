"""Kernels on arrays. Nothing here sees a data frame, a label or a dialect."""
