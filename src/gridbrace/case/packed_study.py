"""A study with its files, for a worker that shares no disk."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from gridbrace.errors import InputError
from gridbrace.readers.dss import files_of_model
from gridbrace.readers.maps import files_beside
from gridbrace.readers.text import mirrored, mirroring, read_bytes, reading
from gridbrace.schema import Document
from gridbrace.study.loading import Origin, Study, build_study, paths_in

_TABLES = (".csv", ".xlsx", ".json")


@dataclass(frozen=True)
class PackedStudy:
    """Plain data, since the two machines may not spell a path alike."""

    data: Document
    origin: Origin
    path: str | None
    files: dict[str, bytes] | None
    """``None`` where the worker can read the originals."""


def folder_files(study: Study) -> list[Path]:
    """The tables in each folder that the study names."""
    named = [Path(path) for path in paths_in(study.model_dump(mode="json"))]
    folders = [path if path.suffix != ".json" else path.parent for path in named]
    return sorted(
        file
        for folder in folders
        if folder.is_dir()
        for file in folder.iterdir()
        if file.suffix.lower() in _TABLES
    )


def pack(study: Study, *, with_files: bool) -> PackedStudy:
    """A file that cannot be read is left for the worker to miss, and to name."""
    data, origin, files = study.model_dump(exclude_unset=True, mode="json"), study.origin, None
    if with_files:
        paths, model = [*map(Path, paths_in(data)), *folder_files(study)], Path(study.network.file)
        if model.suffix.lower() in (".dss", ".txt"):
            paths += files_of_model(model, study.encoding)
        paths += [file for path in paths if path.name for file in files_beside(path)]
        files = {}
        for path in paths:
            with suppress(InputError), reading():
                files[str(path)] = read_bytes(path)
    bare = replace(origin, path=None, sha256={})
    return PackedStudy(data, bare, str(origin.path) if origin.path else None, files)


@dataclass(frozen=True)
class UnpackedStudy:
    study: Study
    originals: dict[str, str]
    """Where each file was on the sender's machine."""
    root: str

    def respelled(self, text: str) -> str:
        """With the sender's paths, for the worker's."""
        if text in self.originals or not self.root:
            return self.originals.get(text, text)
        return text.replace(self.root, "")


@contextmanager
def unpacked(packed: PackedStudy) -> Iterator[UnpackedStudy]:
    origin = replace(packed.origin, path=Path(packed.path) if packed.path else None)
    if packed.files is None:
        yield UnpackedStudy(build_study(packed.data, origin), {}, "")
        return
    with (
        tempfile.TemporaryDirectory(prefix="gridbrace-") as name,
        mirroring(Path(name).resolve()) as root,
    ):
        originals = {}
        for spelled, content in packed.files.items():
            if (path := mirrored(spelled)).resolve().is_relative_to(root):
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)
                originals[str(path)] = spelled
        yield UnpackedStudy(build_study(packed.data, origin), originals, str(root))
