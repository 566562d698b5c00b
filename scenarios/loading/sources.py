"""Finding a scenario's file, and the files that it extends."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from scenarios.checks.fault import Key
from scenarios.errors import InputError
from scenarios.loading.draft import Draft, normalised
from scenarios.loading.yaml_text import parse_yaml
from scenarios.readers import limits
from scenarios.readers.spelling import closest, listed, quoted
from scenarios.readers.text import decode, read_bytes

CASES = Path(__file__).parents[1] / "cases"
FILE_NAME = "scenario.yaml"
_RESERVED = ("small", "large", "utility", "logged")


def bundled_names() -> list[str]:
    return sorted(path.parent.name for path in CASES.glob(f"*/{FILE_NAME}"))


def is_bundled(source: object, folder: Path = Path()) -> bool:
    """A name that was bundled later never hides a scenario that users already had under it."""
    if source not in bundled_names():
        return False
    own = folder / str(source)
    return source in _RESERVED or not (own.is_file() or (own / FILE_NAME).is_file())


def read_draft(source: str | os.PathLike[str] | Mapping[str, Any]) -> Draft:
    draft = Draft()
    if isinstance(source, Mapping):
        _add_layer(draft, source, {}, Path(), [])
        return draft
    _add_file(draft, _locate(source, Path()), [])
    if is_bundled(source) and Path(source, FILE_NAME).is_file():
        draft.notes.append(f"this is the bundled {source}. Write ./{source} for your own folder.")
    return draft


def _locate(source: str | os.PathLike[str], folder: Path) -> Path:
    if is_bundled(source, folder):
        return CASES / source / FILE_NAME
    path = folder / source
    if os.path.isdir(path):  # noqa: PTH112 (pathlib raises on a name that is too long)
        return path / FILE_NAME
    if not os.path.exists(path):  # noqa: PTH110
        beside = [other.name for other in path.parent.glob("*")] if len(str(path)) < 250 else []
        match = closest(path.name, [*beside, *bundled_names()], cutoff=0.75)
        hint = f" Did you mean {quoted(match)}?" if match else ""
        raise InputError(
            f"{quoted(source)} is no file, no folder, and none of the bundled scenarios "
            f"{listed(bundled_names())}.{hint}"
        )
    return path


def _add_file(draft: Draft, path: Path, chain: list[Path]) -> None:
    text = decode(read_bytes(path, limits.YAML_BYTES), path)
    label = f"{path.parent.name} (bundled)" if path.is_relative_to(CASES) else str(path)
    parsed = parse_yaml(text.content, label)
    if not isinstance(parsed.value, dict):
        raise InputError(f"{path}: a scenario is a YAML file of keys, such as `extends: small`.")
    draft.errors += parsed.problems
    if text.guessed and not repr(parsed.value).isascii():
        draft.notes.append(f"{path.name} is not UTF-8, and was read as Windows-1252.")
    places = {(): label} | {key: f"{label}:{line}" for key, line in parsed.lines.items()}
    _add_layer(draft, parsed.value, places, path.parent, [*chain, path.resolve()])


def _add_layer(
    draft: Draft, data: Mapping[str, Any], places: dict[Key, str], folder: Path, chain: list[Path]
) -> None:
    changes = normalised(data, (), folder)
    if (base := changes.pop("extends", None)) is not None:
        try:
            path = _base_file(base, folder, chain)
        except InputError as error:
            place = f"{places['extends',]}: " if ("extends",) in places else ""
            raise InputError(*draft.errors, f"{place}extends: {error}") from None
        _add_file(draft, path, chain)
    draft.overlay(changes, places)


def _base_file(base: Any, folder: Path, chain: list[Path]) -> Path:
    if not isinstance(base, str):
        raise InputError("give one bundled name or one path.")
    path = _locate(base, folder)
    if path.resolve() in chain:
        raise InputError(f"{quoted(base)} leads back to this file, in a circle.")
    if len(chain) > limits.EXTENDS_DEPTH:
        raise InputError(f"the chain is longer than the limit of {limits.EXTENDS_DEPTH} files.")
    return path
