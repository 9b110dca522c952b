"""Finished stages, kept so that a killed run resumes and a rerun repeats only what changed.

Results are pickled, and unpickling runs code. So each file is signed with a secret that stays in the user's
own profile, and a file that this user did not write, or that is damaged, is never unpickled.
"""

import contextlib
import hashlib
import hmac
import logging
import os
import pickle
import secrets
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import platformdirs

from regionplan.fingerprint import fingerprint

__all__ = ["StageStore", "default_cache_folder", "fingerprint"]

T = TypeVar("T")

_log = logging.getLogger(__name__)

_SUFFIX = ".regionplan-stage"
_SECRET_BYTES = 32
_SIGNATURE_BYTES = hashlib.sha256().digest_size


def default_cache_folder() -> Path:
    """Where the command line keeps stages: `REGIONPLAN_CACHE`, or else the user's cache folder."""
    return Path(os.environ.get("REGIONPLAN_CACHE") or platformdirs.user_cache_dir("regionplan", False))


class StageStore:
    """Results by stage and key, in a folder or, with None, in memory.

    Past `limit_gb`, the files used least recently are deleted. A folder that cannot be written costs a
    warning, never the run. With a limit of 0, `run` keeps nothing and is spared working out keys.
    """

    def __init__(self, folder: str | os.PathLike[str] | None = None, limit_gb: float = 4.0) -> None:
        self.folder = None if folder is None else Path(folder).expanduser()
        self.reused: list[str] = []
        """The stages whose results were found, in order."""
        self._limit_bytes = limit_gb * 1e9
        self._memory: dict[tuple[str, str], Any] = {}
        self._warned = False

    def run(self, name: str, stage: Callable[..., T], /, *arguments: Any, **unkeyed: Any) -> T:
        """`stage(*arguments, **unkeyed)`, or the result stored for the same stage and `arguments`.

        `stage` is a module-level function, and `reused` lists it as `name`. Keywords are not part of the key,
        so they are only for what cannot change the result, such as a mapper. An argument that `fingerprint`
        cannot read raises TypeError.
        """
        if not self._limit_bytes:
            return stage(*arguments, **unkeyed)
        key = fingerprint(stage, arguments)
        value = self.load(name, key)
        if value is None:
            value = stage(*arguments, **unkeyed)
            self.save(name, key, value)
        return value

    def load(self, stage: str, key: str) -> Any:
        """The stored result, or None."""
        if self.folder is None:
            value = self._memory.get((stage, key))
        else:
            value = self._read(_file(self.folder, stage, key))
        if value is not None:
            self.reused.append(stage)
        return value

    def save(self, stage: str, key: str, value: Any) -> None:
        """Store a result. A run that is killed meanwhile leaves it whole or absent."""
        if self.folder is None:
            self._memory[stage, key] = value
            return
        try:
            self._write(_file(self.folder, stage, key), pickle.dumps(value, pickle.HIGHEST_PROTOCOL))
        except OSError as error:
            if not self._warned:
                _log.warning(
                    "Stages cannot be kept in %s, so this run could not resume: %s", self.folder, error
                )
            self._warned = True

    def _read(self, path: Path) -> Any:
        try:
            with path.open("rb") as file:
                signature, data = file.read(_SIGNATURE_BYTES), file.read()
            if not hmac.compare_digest(signature, self._sign(path, data)):
                return None
        except OSError:
            return None
        with contextlib.suppress(OSError):
            os.utime(path)
        return pickle.loads(data)

    def _write(self, path: Path, data: bytes) -> None:
        if len(data) > self._limit_bytes:
            return
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        _prune(path.parent, self._limit_bytes - len(data) - _SIGNATURE_BYTES)
        _write_privately(path, self._sign(path, data), data)

    def _sign(self, path: Path, data: bytes) -> bytes:
        signature = hmac.new(self._secret, path.name.encode(), "sha256")
        signature.update(data)
        return signature.digest()

    @cached_property
    def _secret(self) -> bytes:
        path = platformdirs.user_state_path("regionplan", False) / "cache.key"
        if not path.is_file() or path.stat().st_size != _SECRET_BYTES:
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            _write_privately(path, secrets.token_bytes(_SECRET_BYTES))
        return path.read_bytes()


def _file(folder: Path, stage: str, key: str) -> Path:
    label = "".join(letter if letter.isalnum() else "_" for letter in stage)
    return folder / f"{label}-{hashlib.sha256(repr((stage, key)).encode()).hexdigest()[:32]}{_SUFFIX}"


def _write_privately(path: Path, *chunks: bytes) -> None:
    """Write a file that only this user can read, whole or not at all."""
    partial = path.with_stem(f"{path.stem}-{secrets.token_hex(4)}")
    try:
        partial.touch(mode=0o600, exist_ok=False)
        with partial.open("wb") as file:
            file.writelines(chunks)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _prune(folder: Path, keep_bytes: float) -> None:
    """Delete our least recently used files until the rest fit. Another run may be doing the same."""
    files = []
    for path in folder.glob(f"*{_SUFFIX}"):
        with contextlib.suppress(OSError):
            status = path.stat()
            files.append((status.st_mtime_ns, status.st_size, path))
    for _, size, path in sorted(files, reverse=True):
        keep_bytes -= size
        if keep_bytes < 0:
            with contextlib.suppress(OSError):
                path.unlink()
