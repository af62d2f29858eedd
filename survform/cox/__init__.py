"""The Cox model, its checks and its extensions."""
