"""From demonstrations to the serial link. docs/gymnasium.md describes the four steps.

python examples/learn_button/learn.py
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import gymnasium
import numpy as np
from policy import RATE, TOUCH, Features

import beetle.envs

try:
    from sklearn.neural_network import MLPRegressor
except ImportError:
    sys.exit("this example needs scikit-learn: python -m pip install scikit-learn")

HERE = Path(__file__).resolve().parent
BEETLE = [sys.executable, "-m", "beetle"]
LEAD = 5  # steps: the robot follows a set point with a lag
STIFFNESS = 130  # N/m, as seen in a press: the scenario's spring of 200, and the robot's lag
SCALE = 0.05  # m, of the network's outputs
FIRST_TEST_SEED = 1000  # the demonstrations' seeds count from 0


def record(count):
    """The features of the shipped script's flights that pass, and the set point for each."""
    features, set_points, passed = [], [], 0
    options = {"scenario": "button_press", "rate": RATE, "ranges": "unmeasured"}
    with gymnasium.make(beetle.envs.TASK, **options) as env:
        for seed in range(count):
            observation, _ = env.reset(seed=seed)
            seen, asked, of, over = [], [], Features(), False
            while not over:
                seen.append(of(observation))
                observation, _, terminated, truncated, info = env.unwrapped.demonstrate()
                over = terminated or truncated
                # The script asks for a force. A set point beyond the button gives the same.
                force = -observation["wrench"][2]
                beyond = force / STIFFNESS if force > TOUCH else 0.0
                asked.append(info["action"][:3] + np.array([0, 0, beyond]))
            if info["is_success"]:
                passed += 1
                features += seen
                set_points += asked[LEAD:] + asked[-1:] * LEAD
    print(f"The script passed {passed} of {count} flights, which give {len(features)} samples")
    if not passed:
        sys.exit("there is nothing to learn from; record more flights")
    return np.array(features, float), np.array(set_points, float)


def learn(features, set_points, file):
    mean, spread, centre = features.mean(axis=0), features.std(axis=0), set_points.mean(axis=0)
    inputs, outputs = (features - mean) / spread, (set_points - centre) / SCALE
    model = MLPRegressor(
        hidden_layer_sizes=(32, 32),
        activation="tanh",
        learning_rate_init=0.003,
        tol=1e-6,
        max_iter=1000,
        random_state=0,
    )
    model.fit(inputs, outputs)
    error = SCALE * np.sqrt(np.mean(np.sum((model.predict(inputs) - outputs) ** 2, axis=1)))
    print(f"The network fits them to {1000 * error:.1f} mm RMS")
    net = {"mean": mean, "spread": spread, "centre": centre, "scale": SCALE}
    net |= {"low": features.min(axis=0), "high": features.max(axis=0)}
    for layer, (weights, biases) in enumerate(zip(model.coefs_, model.intercepts_, strict=True)):
        net |= {f"w{layer}": weights, f"b{layer}": biases}
    np.savez(file, **net)


def score(setting, runs, workers, out):
    """Returns the campaign's count of passes, over plants and scatter that the policy never saw."""
    # A campaign resumes in its folder, and cannot tell that the weights have changed.
    folder = Path(tempfile.mkdtemp(prefix="campaign-", dir=out))
    options = [f"--runs={runs}", f"--seed={FIRST_TEST_SEED}", f"--workers={workers}"]
    options += ["--ranges=unmeasured", f"--set={setting}", f"--out={folder}"]
    subprocess.run([*BEETLE, "campaign", HERE / "learnt_press.yaml", *options], check=False)
    if not (summary := folder / "summary.json").exists():
        sys.exit("the campaign did not run")
    return json.loads(summary.read_text())["total"]["passed"]


def fly_on_the_emulator(setting, out):
    """In real time, over a pseudo-terminal. Returns whether it passed."""
    options = ["--world=button", "--tool=probe", "--plant=measured", "--mocap-port=0"]
    command = [*BEETLE, "board", "emulate", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as board:
        try:
            site = next((line[6:-1] for line in board.stdout if line.startswith("site: ")), None)
            if site is None:
                sys.exit("the emulator did not start")
            # --yes arms without asking. This site file names the emulator's port, and no other.
            options = ["--backend=spinal", "--tuning=default", f"--site={site}", "--yes"]
            options += [f"--set={setting}", f"--out={out}"]
            flight = subprocess.run([*BEETLE, "run", HERE / "on_the_board.yaml", *options])
        finally:
            board.terminate()
        said = board.stdout.read()
    # Only the emulator knows of a crash, or of a breach of the protocol.
    faults = [line for line in said.splitlines() if "crashed" in line or "host fault" in line]
    for line in faults:
        print(f"The emulator: {line}")
    return flight.returncode == 0 and not faults


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--demonstrations", type=int, default=30)
    parser.add_argument("--runs", type=int, default=50, help="flights of the campaign")
    parser.add_argument("--workers", type=int, default=2, help="processes of the campaign")
    parser.add_argument("--out", type=Path, default=Path("runs/learn_button"))
    given, begun = parser.parse_args(), time.monotonic()
    sys.stdout.reconfigure(line_buffering=True)
    given.out.mkdir(parents=True, exist_ok=True)
    weights = given.out.resolve() / "weights.npz"
    setting = f"params.weights={json.dumps(str(weights), ensure_ascii=False)}"

    learn(*record(given.demonstrations), weights)
    passed = score(setting, given.runs, given.workers, given.out)
    flown = fly_on_the_emulator(setting, given.out)

    low, high = (100 * end for end in passed["interval"])
    print(f"\nCampaign: {passed['count']} of {passed['flights']} pass ({low:.0f} to {high:.0f} %)")
    print(f"Through the board emulator: {'passed' if flown else 'FAILED'}")
    print(f"{time.monotonic() - begun:.0f} s, and {sum(os.times()[:4]):.0f} s of processor time")


if __name__ == "__main__":
    main()
