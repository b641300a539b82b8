"""Step, snapshot and reset a flight: `python examples/step_and_reset.py`."""

import beetle

with beetle.Simulation("hover") as simulation:
    start = simulation.reset()  # flies the take-off
    saved = simulation.snapshot()
    for thrust in (6.0, 9.0):  # two futures of one moment
        simulation.restore(saved)
        ticks = [simulation.step(beetle.Command((thrust,) * 4, (0,) * 4)) for _ in range(30)]
        print(f"{thrust} N a rotor: {ticks[-1].tool.position[2] - start.tool.position[2]:+.2f} m")
    simulation.reset(seed=4)  # in the air at once, with other noise
    print(simulation.finish().end)
