"""The workflow and the studies that come with mcarzf: inside the package in a wheel, beside it in a clone."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
ROOT = _PACKAGE / "_shipped" if (_PACKAGE / "_shipped").is_dir() else _PACKAGE.parent
SNAKEFILE = ROOT / "Snakefile"
SCHEMA = ROOT / "config" / "study.schema.json"


def studies() -> dict[str, Path]:
    return _presets("config")


def clusters() -> dict[str, Path]:
    return _presets("config/clusters")


def _presets(folder: str) -> dict[str, Path]:
    return {path.stem: path for path in sorted((ROOT / folder).glob("*.yaml"))}
