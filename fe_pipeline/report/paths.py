"""Keeps the folders of the author's machine out of a page that will be passed on."""

import re

_ROOT = r"(?:~?/|[A-Za-z]:[\\/]|\\\\)"
_QUOTED = re.compile(rf"""(?<![\w)])(["']){_ROOT}(?:(?!\1).)*?([^\\/\n]*?)[\\/]*\1""")
_WORD = r"""[^\s"'<>\\/]+"""
# A folder's name may hold spaces, but not before a separator.
_BARE = re.compile(rf"""(?<![^\s=(\[,;:"'`])(?<!\w'){_ROOT}(?:{_WORD}(?: {_WORD}){{0,3}}[\\/]+)+""")


def without_folders(text: str) -> str:
    """Cut each absolute path down to its last name."""
    return _BARE.sub("…/", _QUOTED.sub(r"\1…/\2\1", text))
