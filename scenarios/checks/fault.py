"""A fault in a scenario, at the key that has to change."""

from dataclasses import dataclass

Key = tuple[str, ...]


@dataclass(frozen=True)
class Fault:
    key: Key
    text: str
    rests_on: Key = ()  # another key that must be sound for this to hold

    def __str__(self) -> str:
        parts = (part if part.isprintable() else repr(part) for part in self.key)
        return f"{'.'.join(parts)}: {self.text}" if self.key else self.text
