"use strict";
// One flight in the scene: its robot, ghost, arrows, paths and all that moves in its world.

class Actor {
  // `among`: other flights are shown too, so this one is all in its colour.
  // `shown`: the parts of the world that an earlier flight has put in the scene.
  constructor(flight, parts, ink, among, shown) {
    this.flight = flight;
    this.root = new THREE.Group();
    this.layers = Object.fromEntries(Object.keys(ink).map((name) => [name, new THREE.Group()]));
    this.root.add(...Object.values(this.layers));
    const tint = among ? flight.colour : null;
    const later = shown.size > 0;
    const ofWorld = (part) => (later ? model(part, tint, 0.35) : model(part));

    this.still = flight.still.filter((index) => !shown.has(index)).map((index) => {
      const part = parts[index];
      shown.add(index);
      return place(ofWorld(part), [...part.origin, 1, 0, 0, 0]);
    });
    const moving = flight.moving.map((index) => parts[index]);
    const robot = moving.slice(0, 1 + flight.thrust[0].length);
    const objects = moving.slice(robot.length).map(ofWorld);
    const [body, ...rotors] = robot.map((part) => model(part, tint));
    this.body = body.add(...rotors);
    this.movers = [body, ...rotors, ...objects];
    this.root.add(body, ...objects, ...this.still);

    [this.ghost, ...this.ghostRotors] = robot.map((part) => model(part, among ? "#777" : ink.reference, 0.26));
    this.layers.reference.add(this.ghost.add(...this.ghostRotors));
    const targets = flight.target.filter((_, row) => flight.scored[row]);
    if (targets.length > 1) this.layers.reference.add(line(targets, among ? "#555" : ink.reference, 1.5, true));
    if (flight.time.length > 1) this.layers.path.add(line(flight.tracked, flight.colour, 1.5));

    const thickness = flight.reach / 80;
    this.thrusts = rotors.map(() => arrow(tint ?? ink.thrust, thickness));
    this.force = arrow(ink.contact, 1.3 * thickness, true);
    this.torque = arrow(ink.contact, thickness);
    this.numbers = among ? [] : rotors.map((_, index) => badge(`${index + 1}`, flight.reach / 6));
    this.layers.thrust.add(...this.thrusts, ...this.numbers);
    const most = flight.touches.reduce((count, points) => Math.max(count, points.length), 0);
    this.touches = Array.from({ length: most }, () => dot(ink.contact, 2.5 * thickness));
    this.layers.contact.add(this.force, this.torque, ...this.touches);
  }

  // Poses everything for `now`, and returns that moment's figures.
  show(now) {
    const { flight } = this;
    const { row, next, share } = this.#between(now);
    const mixed = (rows) => rows[row].map((value, i) => value + share * (rows[next][i] - value));
    const vector = (rows) => new THREE.Vector3(...mixed(rows));
    const pose = (object, rows) => {
      const then = place(new THREE.Object3D(), rows[next]);
      place(object, rows[row]).position.lerp(then.position, share);
      object.quaternion.slerp(then.quaternion, share);
    };

    this.movers.forEach((mover, index) => pose(mover, flight.poses[index]));
    this.ghostRotors.forEach((rotor, index) => pose(rotor, flight.poses[1 + index]));
    const scored = flight.scored[row] && flight.scored[next];
    pose(this.ghost, flight.ghost);
    this.ghost.visible = scored;

    this.body.updateMatrixWorld();
    mixed(flight.thrust).forEach((newtons, index) => {
      const [rotor, thrust] = [this.movers[1 + index], this.thrusts[index]];
      rotor.getWorldPosition(thrust.position);
      this.numbers[index]?.position.lerpVectors(this.body.position, thrust.position, 1.35);
      thrust.point(rotor.getWorldDirection(new THREE.Vector3()).multiplyScalar(newtons * flight.thrustScale));
    });
    this.touches.forEach((touch, index) => {
      const point = flight.touches[row][index];
      touch.visible = Boolean(point);
      if (point) touch.position.set(...point);
    });
    const [force, torque] = [vector(flight.force), vector(flight.torque)];
    this.force.position.copy(this.torque.position.copy(vector(flight.anchor)));
    this.force.point(force.clone().multiplyScalar(flight.thrustScale).clampLength(0, 3 * flight.reach));
    this.torque.curl(torque, 0.42 * flight.reach, (6 * torque.length()) / flight.fullTorque);
    return {
      phase: flight.phase[row],
      error: scored ? vector(flight.tracked).distanceTo(vector(flight.target)) : null,
      force: force.length(),
      torque: torque.length(),
    };
  }

  // The rows on either side of `now`. Outside the flight, the robot stays as it began or ended.
  #between(now) {
    const { time } = this.flight;
    const row = Math.max(time.findLastIndex((t) => t <= now), 0);
    const next = now > time[row] ? Math.min(row + 1, time.length - 1) : row;
    return { row, next, share: time[next] > time[row] ? (now - time[row]) / (time[next] - time[row]) : 0 };
  }
}
