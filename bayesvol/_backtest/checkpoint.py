"""A folder of finished blocks, from which an interrupted backtest carries on."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesvol._data.sample import Sample
from bayesvol._disk import write_atomically
from bayesvol._errors import SpecError

FORMAT = 2
_MANIFEST = "backtest.json"


class Checkpoint:
    """``backtest.json`` says what the run is, and each ``block-ORIGIN.json`` holds some rows."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        if not isinstance(folder, str | os.PathLike):
            raise SpecError(f"checkpoint must be the path of a folder, not {folder!r}.")
        self.folder = Path(folder).expanduser()
        self._stored = self._read_manifest()

    @property
    def seed(self) -> int | None:
        """That of the run in the folder, if there is one."""
        return (self._stored or {}).get("seed")

    @property
    def sampler(self) -> str | None:
        return self._understood.get("sampler")

    @property
    def _understood(self) -> dict[str, Any]:
        """The stored settings, which must stay as they are for the digests. Format 1 used NUTS."""
        stored = self._stored or {}
        return {"sampler": "nutpie"} | stored if stored.get("method") == "mcmc" else stored

    def claim(self, settings: dict[str, Any]) -> None:
        """Start a run with these settings, or make sure that the folder's run has them."""
        settings = json.loads(json.dumps(settings))
        if self._stored is None:
            self._write(_MANIFEST, {"format": FORMAT, "settings": settings})
            self._stored = settings
        stored = self._understood
        if changed := [key for key in settings | stored if settings.get(key) != stored.get(key)]:
            raise SpecError(
                f"The checkpoint in {self.folder} belongs to another backtest, which differs in: "
                f"{', '.join(changed)}. Repeat that call exactly, or give another folder."
            )

    def load(self, block: range) -> pd.DataFrame | None:
        """A block's rows; None if they are missing, damaged or from another run."""
        try:
            content = json.loads((self.folder / _block_name(block)).read_bytes())
            is_intact = content["digest"] == self._digest(content["rows"], block)
        except (OSError, ValueError, KeyError, TypeError):
            return None
        return pd.DataFrame(content["rows"]) if is_intact else None

    def save(self, block: range, rows: pd.DataFrame) -> None:
        columns = {name: column.tolist() for name, column in rows.items()}
        self._write(_block_name(block), {"digest": self._digest(columns, block), "rows": columns})

    def _digest(self, columns: dict[str, Any], block: range) -> str:
        text = json.dumps([self._stored, block.start, block.stop, columns], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()

    def _read_manifest(self) -> dict[str, Any] | None:
        path = self.folder / _MANIFEST
        try:
            manifest = json.loads(path.read_bytes())
            if (version := manifest["format"]) in (1, FORMAT):
                return dict(manifest["settings"])
        except FileNotFoundError:
            return None
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise SpecError(
                f"{path} cannot be read as a backtest's checkpoint ({error}). Give another folder."
            ) from error
        raise SpecError(
            f"The checkpoint in {self.folder} has format {version!r}, and this version "
            f"of bayesvol reads formats up to {FORMAT}. Upgrade bayesvol, or give another folder."
        )

    def _write(self, name: str, content: dict[str, Any]) -> None:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            write_atomically(self.folder / name, f"{json.dumps(content)}\n".encode())
        except OSError as error:
            raise SpecError(
                f"The checkpoint cannot be written in {self.folder} ({error}). Free some space, "
                "or give another folder."
            ) from error


def data_digest(sample: Sample, placing: Mapping[str, np.ndarray] = {}) -> str:
    """Of the numbers and the names of their columns.

    The dates only label the results, except where they give a model the series in ``placing``.
    """
    digest = hashlib.sha256()
    for role, table in {"y": sample.returns, **sample.inputs}.items():
        names = [str(name) for name in table.columns] if table.ndim > 1 else []
        digest.update(json.dumps([role, names]).encode())
        digest.update(np.ascontiguousarray(table, dtype="<f8").tobytes())
    for name, values in placing.items():
        digest.update(name.encode() + np.ascontiguousarray(values, dtype="<f8").tobytes())
    return digest.hexdigest()


def _block_name(block: range) -> str:
    return f"block-{block.start:07d}.json"
