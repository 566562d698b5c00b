"""Commands that a message asks the user to paste."""

import re
import shlex
import sys


def command_line(*words: object) -> str:
    """The words, quoted for this system's shell."""
    quoted = _for_windows if sys.platform == "win32" else shlex.quote
    return " ".join(quoted(str(word)) for word in words)


def _for_windows(word: str) -> str:
    """Double quotes are the one kind that cmd.exe and PowerShell share. No path can hold one."""
    if re.fullmatch(r"[\w.:/\\-]+", word):
        return word
    # Backslashes before the closing quote would escape it.
    return '"' + re.sub(r"(\\+)$", r"\1\1", word) + '"'
