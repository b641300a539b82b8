"""The figures of each kind of <sensor>. Defaults are those of the SDF specification."""

from dataclasses import dataclass
from math import pi, tan
from xml.etree.ElementTree import Element

from hw_interface.model.sdf.document import error, is_true, number, text

MAX_RAYS = 1920 * 1080  # of one scan or image


@dataclass(frozen=True)
class Noise:
    mean: float = 0.0
    stddev: float = 0.0
    bias_mean: float = 0.0
    bias_stddev: float = 0.0
    precision: float = 0.0  # 0: not rounded


@dataclass(frozen=True)
class LogicalCamera:
    near: float
    far: float
    half_width: float  # of the view, at a distance of 1
    half_height: float
    position_stddev: float
    angle_stddev: float


@dataclass(frozen=True)
class LoadCell:
    frame: str  # child, parent or sensor
    sign: float  # 1 for the child's wrench on the parent
    noise: tuple[Noise, ...]  # of the force's x, y and z, and then the torque's


@dataclass(frozen=True)
class Lidar:
    azimuths: tuple[float, float, int]  # first, last, count
    elevations: tuple[float, float, int]
    near: float
    far: float
    noise: Noise


@dataclass(frozen=True)
class Camera:
    format: str  # R8G8B8, L8 or depth
    width: int
    height: int
    intrinsics: tuple[float, float, float, float]  # fx, fy, cx, cy
    near: float
    far: float
    noise: Noise


Kind = LogicalCamera | LoadCell | Lidar | Camera


def read_kind(sensor: Element) -> Kind:
    """Raises SdfError for a wrong figure, and for what is not simulated."""
    match sensor.get("type"):
        case "logical_camera":
            return _logical_camera(_block(sensor, "logical_camera"))
        case "force_torque":
            return _load_cell(next(sensor.iterfind("force_torque"), sensor))
        case "gpu_lidar" | "lidar" | "gpu_ray" | "ray":
            return _lidar(_block(sensor, "lidar" if sensor.find("ray") is None else "ray"))
        case "camera":
            return _camera(_block(sensor, "camera"), depth=False)
        case "depth_camera" | "depth":
            return _camera(_block(sensor, "camera"), depth=True)
    raise error(
        sensor,
        f"its type is {sensor.get('type')!r}, and not camera, depth_camera, gpu_lidar, "
        "force_torque or logical_camera",
    )


def not_negative(element: Element, path: str, default: str = "0") -> float:
    if (value := number(element, path, default)) < 0:
        raise error(element, f"<{path}> must not be negative, but is {value:g}")
    return value


def _block(sensor: Element, tag: str) -> Element:
    if (block := sensor.find(tag)) is None:
        raise error(sensor, f"it needs a <{tag}>")
    return block


def _positive(element: Element, path: str, default: str) -> float:
    if (value := number(element, path, default)) <= 0:
        raise error(element, f"<{path}> must be more than 0, not {value:g}")
    return value


def _count(element: Element, path: str, default: str) -> int:
    if (value := _positive(element, path, default)) % 1:
        raise error(element, f"<{path}> must be a whole number, not {value:g}")
    return int(value)


def _choice(element: Element, path: str, *choices: str) -> str:
    """The first is the default."""
    if (word := text(element, path, choices[0])) not in choices:
        raise error(element, f"<{path}> must be {' or '.join(choices)}, not {word[:60]!r}")
    return word


def _span(element: Element, near: tuple[str, str], far: tuple[str, str]) -> tuple[float, float]:
    """Each is a path and its default."""
    least, most = not_negative(element, *near), number(element, *far)
    if most <= least:
        raise error(element, f"<{far[0]}> must be more than <{near[0]}>, which is {least:g}")
    return least, most


def _half_width(element: Element, default: str) -> float:
    if (angle := _positive(element, "horizontal_fov", default)) >= pi:
        raise error(element, f"<horizontal_fov> must be under π, not {angle:g}")
    return tan(angle / 2)


def _check_rays(element: Element, columns: int, rows: int) -> None:
    if columns * rows > MAX_RAYS:
        raise error(element, f"{columns} by {rows} rays are over the limit of {MAX_RAYS}")


def _noise(holder: Element, path: str, default: str) -> Noise:
    """The type is an attribute in a force-torque sensor, and an element in the others."""
    if (noise := holder.find(path)) is None:
        return Noise()
    kind = noise.get("type") or text(noise, "type", default)
    if kind == "none":
        return Noise()
    if kind not in ("gaussian", "gaussian_quantized"):
        raise error(noise, f"its noise must be none, gaussian or gaussian_quantized, not {kind!r}")
    if number(noise, "dynamic_bias_stddev", "0"):
        raise error(noise, "its noise has a <dynamic_bias_stddev>")
    return Noise(
        number(noise, "mean", "0"),
        not_negative(noise, "stddev"),
        number(noise, "bias_mean", "0"),
        not_negative(noise, "bias_stddev"),
        not_negative(noise, "precision"),
    )


def _logical_camera(block: Element) -> LogicalCamera:
    half_width = _half_width(block, "1")
    return LogicalCamera(
        *_span(block, ("near", "0"), ("far", "1")),
        half_width,
        half_width / _positive(block, "aspect_ratio", "1"),
        not_negative(block, "beetle:position_stddev"),
        not_negative(block, "beetle:angle_stddev"),
    )


def _load_cell(block: Element) -> LoadCell:
    direction = _choice(block, "measure_direction", "child_to_parent", "parent_to_child")
    paths = (f"{part}/{axis}/noise" for part in ("force", "torque") for axis in "xyz")
    return LoadCell(
        _choice(block, "frame", "child", "parent", "sensor"),
        1.0 if direction == "child_to_parent" else -1.0,
        tuple(_noise(block, path, "none") for path in paths),
    )


def _sweep(block: Element, path: str, samples: str) -> tuple[float, float, int]:
    first, last = (number(block, f"{path}/{end}_angle", "0") for end in ("min", "max"))
    if last < first:
        raise error(block, f"<{path}> has its max_angle below its min_angle")
    return first, last, _count(block, f"{path}/samples", samples)


def _lidar(block: Element) -> Lidar:
    across, up = _sweep(block, "scan/horizontal", "640"), _sweep(block, "scan/vertical", "1")
    _check_rays(block, across[2], up[2])
    near, far = _span(block, ("range/min", "0"), ("range/max", "0"))
    return Lidar(across, up, near, far, _noise(block, "noise", "gaussian"))


def _camera(block: Element, depth: bool) -> Camera:
    width, height = _count(block, "image/width", "320"), _count(block, "image/height", "240")
    _check_rays(block, width, height)
    if is_true(block, "triggered"):
        raise error(block, "it is <triggered>")
    terms = (f"distortion/{term}" for term in ("k1", "k2", "k3", "p1", "p2"))
    if any(number(block, path, "0") for path in (*terms, "lens/intrinsics/s")):
        raise error(block, "its lens has distortion or skew")
    if (given := block.find("lens/intrinsics")) is not None:
        fx, fy = _positive(given, "fx", "277"), _positive(given, "fy", "277")
        intrinsics = fx, fy, number(given, "cx", "160"), number(given, "cy", "120")
    else:
        focal = width / 2 / _half_width(block, "1.047")
        intrinsics = focal, focal, width / 2, height / 2
    pixel = "depth" if depth else _choice(block, "image/format", "R8G8B8", "RGB_INT8", "L8")
    near, far = _span(block, ("clip/near", "0.1"), ("clip/far", "100"))
    noise = _noise(block, "noise", "gaussian")
    return Camera(pixel.replace("RGB_INT8", "R8G8B8"), width, height, intrinsics, near, far, noise)
