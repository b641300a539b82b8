"""The diagnosis, which only reports; the reference's guard; and the supervisor, which acts.

docs/hardware.md states the invariants. Every threshold is in `controller.types.thresholds`.
"""
