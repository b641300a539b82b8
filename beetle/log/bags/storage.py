"""ROS 1 and ROS 2 bags behind one face, read in flat memory by their own definitions."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from rosbags import rosbag1, rosbag2
from rosbags.interfaces import Connection, MessageDefinitionFormat
from rosbags.rosbag1.reader import IndexData
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

from beetle.errors import InputError

_ROS1_MAGIC = b"#ROSBAG"
_IDL_PART = "=" * 80 + "\nIDL: "

Decoder = Callable[[], Any]


class _Ros1Reader(rosbag1.Reader):
    """Reads a chunk's index when its turn comes. The library would hold every message's entry."""

    def read_index_data(self, pos: int, indexes: dict[int, list[IndexData]]) -> None:
        pass

    def messages(self, *args: Any, **options: Any) -> Any:
        chunks = sorted(self.chunk_infos, key=lambda chunk: chunk.start_time)

        @lru_cache(maxsize=4)
        def index(position: int, records: int) -> dict[int, list[IndexData]]:
            assert self.bio
            self.bio.seek(self.chunks[position].datapos + self.chunks[position].datasize)
            found: dict[int, list[IndexData]] = defaultdict(list)
            for _ in range(records):
                rosbag1.Reader.read_index_data(self, position, found)
            return found

        def entries(connection: int) -> Any:
            for chunk in chunks:
                if connection in chunk.connection_counts:
                    yield from sorted(index(chunk.pos, len(chunk.connection_counts))[connection])

        self.indexes = {each.id: entries(each.id) for each in self.connections}
        return super().messages(*args, **options)


class Bag:
    """`counts` has each topic that holds a message, with no leading slash. Times are in ns."""

    def __init__(self, path: Path, reader: Any, definitions: Path | None) -> None:
        self.path, self._reader, self._definitions = path, reader, definitions
        self._decoders: dict[int, Callable[[bytes], Any]] = {}
        self.start_ns: int = reader.start_time
        self.seconds: float = reader.duration * 1e-9
        self.counts: dict[str, int] = {
            name.strip("/"): topic.msgcount
            for name, topic in reader.topics.items()
            if topic.msgcount
        }

    def read(self, topics: Collection[str]) -> Iterator[tuple[str, int, Decoder]]:
        """Each message's topic, when it was recorded, and what decodes it."""
        chosen = [each for each in self._reader.connections if each.topic.strip("/") in topics]
        if not chosen:  # which the library takes for all
            return
        for each in chosen:
            if each.id not in self._decoders:
                with _blamed(f"{self.path}: the definition of {each.msgtype} cannot be read"):
                    self._decoders[each.id] = self._decoder(each)
        with _blamed(f"{self.path}: damaged"):
            for each, recorded, data in self._reader.messages(chosen):
                yield each.topic.strip("/"), recorded, partial(self._decode, each, data)

    def _decode(self, connection: Connection, data: bytes) -> Any:
        try:
            return self._decoders[connection.id](data)
        except Exception as error:
            problem = f"a message on {connection.topic} does not fit its definition"
            raise InputError(f"{self.path}: {problem} ({error})") from None

    def _decoder(self, connection: Connection) -> Callable[[bytes], Any]:
        """Each has a store of its own, so that no other topic's definition can stand in its way."""
        kind, text = connection.msgtype, connection.msgdef.data
        bare = connection.msgdef.format == MessageDefinitionFormat.NONE or not text
        store = get_typestore(Stores.ROS2_HUMBLE if bare else Stores.EMPTY)
        if bare:
            if kind not in store.fielddefs:
                store.register(self._given_types(kind))
        elif connection.msgdef.format == MessageDefinitionFormat.MSG:
            store.register(get_types_from_msg(text, kind))
        else:
            named = [part.partition("\n")[2] for part in text.split(_IDL_PART)[1:]]
            for part in named or [text]:
                store.register(get_types_from_idl(part))
        ros1 = isinstance(self._reader, rosbag1.Reader)
        return partial(store.deserialize_ros1 if ros1 else store.deserialize_cdr, typename=kind)

    def _given_types(self, kind: str) -> dict[str, Any]:
        package = kind.partition("/")[0]
        types: dict[str, Any] = {}
        for file in sorted(self._definitions.glob("*.msg")) if self._definitions else ():
            types |= get_types_from_msg(file.read_text("utf-8-sig"), f"{package}/msg/{file.stem}")
        if kind not in types:
            raise InputError(
                f"{self.path}: holds no definition of {kind}, as before ROS 2 Iron; "
                "give the folder of its .msg file with --definitions"
            )
        return types


@contextmanager
def open_bag(path: Path, definitions: Path | None = None) -> Iterator[Bag]:
    """`definitions` holds the .msg files of the types that the bag does not define itself."""
    with _blamed(f"{path}: cannot be read as a bag"):
        reader = _reader(path)
        try:
            reader.open()
        except rosbag1.ReaderError as error:
            if "index" not in str(error):
                raise
            problem = "cut off, as when the recorder is killed; `rosbag reindex` repairs it"
            raise InputError(f"{path}: {problem}") from None
    try:
        yield Bag(path, reader, definitions)
    finally:
        reader.close()


def _reader(path: Path) -> Any:
    if not path.exists():
        raise InputError(f"{path}: no such bag")
    if path.name == "metadata.yaml":
        return rosbag2.Reader(path.parent)
    if (path / "metadata.yaml").is_file() or path.suffix in (".db3", ".mcap"):
        return rosbag2.Reader(path)
    if path.is_file():
        with path.open("rb") as file:
            if file.read(len(_ROS1_MAGIC)) == _ROS1_MAGIC:
                return _Ros1Reader(path)
    raise InputError(f"{path}: not a bag; give a ROS 1 .bag, or a ROS 2 folder, .db3 or .mcap")


@contextmanager
def _blamed(problem: str) -> Iterator[None]:
    """Damage surfaces as whatever the decompressor, SQLite or an assertion in rosbags raises."""
    try:
        yield
    except (InputError, PermissionError):
        raise
    except Exception as error:
        raise InputError(f"{problem} ({str(error)[:200] or type(error).__name__})") from None
