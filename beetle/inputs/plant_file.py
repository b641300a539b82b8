"""Plants: a shipped name, or a file with `base: NAME` and what differs from it."""

from dataclasses import asdict, fields
from pathlib import Path

from beetle.errors import InputError
from beetle.inputs.files import Document
from beetle.inputs.layered import Layered
from beetle.inputs.overrides import Overrides
from hw_interface.model.plant import PER_ROTOR_KEYS, PLANTS, Plant

DEFAULT = "realistic"  # where nothing names one, so that its flights keep their verdicts
INTERVALS = "intervals"  # of a fitted plant's figures; a flight takes no notice of them
_KEYS = [key.name for key in fields(Plant)]
# A stored file with no `base` lacks the keys that were added after it was written.
_ADDED_LATER = _KEYS[_KEYS.index("mocap_tilt_deg") + 1 :]


def load(
    source: str | Path, overrides: Overrides | None = None, place: str = "--plant", rotors: int = 4
) -> Plant:
    """`place` is where `source` was given. Four figures, as shipped, are fitted to `rotors`."""
    document, _ = _read(source, place)
    document.values.pop(INTERVALS, None)
    for key in PER_ROTOR_KEYS:  # first, so that --set can reach a fifth rotor
        if isinstance(values := document.values.get(key), list) and len(values) == 4:
            document.values[key] = [values[arm % 4] for arm in range(rotors)]
    if overrides:
        overrides.apply("plant", document)
    plant = _build(document)
    for key in PER_ROTOR_KEYS:
        try:
            plant.per_rotor(key, rotors)
        except ValueError as error:
            raise InputError(f"{document.place(key)}: {error}") from None
    if plant.residual and (fitted := len(plant.residual.rotors)) != rotors:
        problem = f"residual was fitted to a robot of {fitted} rotors, and this one has {rotors}"
        raise InputError(f"{document.place('residual')}: {problem}; set it to null")
    return plant


def files(source: str | Path) -> list[Path]:
    """The user's own: `source` and its bases."""
    return _read(source, "--plant")[1]


def intervals(source: str | Path) -> Document:
    """Holds that one key, if the file or a base has it."""
    document, _ = _read(source, "--plant")
    given = document.values.get(INTERVALS)
    return Document(document.source, {INTERVALS: given} if given else {}, document.places)


def _build(document: Document) -> Plant:
    """The user's keys one by one first, so that a figure past its limit is blamed on its line."""
    for key in (key for key in document.values if (key,) in document.places):
        Document(document.place(key), {key: document.values[key]}, document.places).build(Plant)
    return document.build(Plant)


def _read(source: str | Path, place: str) -> tuple[Document, list[Path]]:
    shipped = {name: _document(name, plant) for name, plant in PLANTS.items()}
    kind = Layered("plant", [*_KEYS, INTERVALS], shipped, (*_ADDED_LATER, INTERVALS))
    return kind.read(source, Path(), place)


def _document(name: str, plant: Plant) -> Document:
    values = asdict(plant).items()
    return Document(f"plant {name}", {k: list(v) if type(v) is tuple else v for k, v in values})
