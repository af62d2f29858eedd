"""The result types that several families share."""
