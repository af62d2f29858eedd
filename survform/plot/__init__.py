"""Finished tables become figures. matplotlib is imported with these modules, on first use."""
