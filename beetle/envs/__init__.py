"""Importing this registers `beetle/Task-v0` with Gymnasium. See docs/gymnasium.md."""

import gymnasium

from beetle.envs.policy import fly_policy

__all__ = ["TASK", "fly_policy"]

TASK = "beetle/Task-v0"

gymnasium.register(TASK, entry_point="beetle.envs.task:TaskEnv")
