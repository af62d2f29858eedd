"""Finished tables become text, HTML and LaTeX. Nothing here computes a statistic."""
