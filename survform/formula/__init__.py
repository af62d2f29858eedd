"""Formula text and a data frame become a checked model frame; the same for new data."""
