"""Writing results so that they appear whole or not at all, and so that no other file is lost."""

from mscaa.files.places import check_writable, contents, free_name, is_vacant
from mscaa.files.writing import settle, updating, whole, whole_folder

__all__ = [
    "check_writable",
    "contents",
    "free_name",
    "is_vacant",
    "settle",
    "updating",
    "whole",
    "whole_folder",
]
