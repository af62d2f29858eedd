"""Reading data files as people save them."""

from survform.files.read import read_data

__all__ = ["read_data"]
