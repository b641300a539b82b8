"""Where a site's poses come from: motion capture, odometry, or both."""

from controller.types.signals import MocapSample, OdometrySample
from hw_interface.clock import Clock
from hw_interface.mocap.client import open_client
from hw_interface.spinal.odometry_port import OdometryPort
from hw_interface.spinal.site import Site


class PoseSources:
    """Opens those that the site names. Raises LinkError."""

    def __init__(self, site: Site, clock: Clock) -> None:
        self.odometry = OdometryPort(site.odometry_port, clock) if site.odometry_port else None
        self.mocap = None
        try:
            self.mocap = open_client(site.mocap, clock)
        except BaseException:
            self.close()
            raise

    @property
    def emulated(self) -> bool:
        return any(source.emulated for source in (self.mocap, self.odometry) if source)

    def filenos(self) -> list[int]:
        files = self.mocap.filenos() if self.mocap else []
        return [*files, self.odometry.fileno()] if self.odometry else files

    def poll(self) -> tuple[list[MocapSample], list[OdometrySample]]:
        return (
            self.mocap.poll() if self.mocap else [],
            self.odometry.poll() if self.odometry else [],
        )

    def troubles(self, has_mocap: bool, has_odometry: bool) -> dict[str, str]:
        """By its name, why each source that gives no poses does not."""
        sources = (
            ("odometry", self.odometry, has_odometry),
            ("motion capture", self.mocap, has_mocap),
        )
        return {name: source.trouble() for name, source, works in sources if source and not works}

    def close(self) -> None:
        for source in (self.mocap, self.odometry):
            if source:
                source.close()
