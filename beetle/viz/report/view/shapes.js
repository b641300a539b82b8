"use strict";
// three.js objects for a log's shapes, and for what is drawn over them. The world's z is up.

function place(object, [x, y, z, qw, qx, qy, qz]) {
  object.position.set(x, y, z);
  object.quaternion.set(qx, qy, qz, qw).normalize();
  return object;
}

function solid({ kind, size, vertices, faces }) {
  const [a, b, c] = size;
  const upright = (geometry) => geometry.rotateX(Math.PI / 2); // three.js turns its own about y
  switch (kind) {
    case "box":
      return new THREE.BoxGeometry(a, b, c);
    case "sphere":
      return new THREE.SphereGeometry(a, 20, 12);
    case "ellipsoid":
      return new THREE.SphereGeometry(1, 20, 12).scale(a, b, c);
    case "cylinder":
      return upright(new THREE.CylinderGeometry(a, a, b, a < 0.01 ? 10 : 32));
    case "capsule": {
      const outline = new THREE.Path()
        .absarc(0, -b / 2, a, -Math.PI / 2, 0)
        .absarc(0, b / 2, a, 0, Math.PI / 2);
      return upright(new THREE.LatheGeometry(outline.getPoints(5), 20));
    }
    case "plane":
      return new THREE.PlaneGeometry(a || 100, b || 100);
    default: {
      const mesh = new THREE.BufferGeometry().setIndex(faces);
      mesh.setAttribute("position", new THREE.Float32BufferAttribute(vertices, 3));
      const faceted = mesh.toNonIndexed();
      faceted.computeVertexNormals();
      return faceted;
    }
  }
}

// One geometry for many shapes, as a robot has hundreds.
function merged(shapes) {
  const lists = { position: [], normal: [], color: [] };
  for (const shape of shapes) {
    const frame = place(new THREE.Object3D(), [...shape.pose.position, ...shape.pose.orientation]);
    frame.updateMatrix();
    let geometry = solid(shape).applyMatrix4(frame.matrix);
    if (geometry.index) geometry = geometry.toNonIndexed();
    const { position, normal } = geometry.attributes;
    for (const value of position.array) lists.position.push(value);
    for (const value of normal.array) lists.normal.push(value);
    for (let count = position.count; count > 0; count--) lists.color.push(...shape.colour);
  }
  const geometry = new THREE.BufferGeometry();
  for (const [name, list] of Object.entries(lists)) {
    geometry.setAttribute(name, new THREE.Float32BufferAttribute(list, name === "color" ? 4 : 3));
  }
  return geometry;
}

// A part in its own colours, or all in `tint`. With an `opacity` under 1 it is a ghost.
function model(part, tint = null, opacity = 1) {
  part.geometries ??= [false, true].map((clear) =>
    merged(part.shapes.filter((shape) => shape.colour[3] < 1 === clear)),
  );
  const group = new THREE.Group();
  group.name = part.name;
  part.geometries.forEach((geometry, clear) => {
    if (!geometry.attributes.position.count || (clear && opacity < 1)) return;
    const transparent = Boolean(clear) || opacity < 1;
    const material = new THREE.MeshPhongMaterial({
      ...(tint ? { color: tint, opacity: clear ? 0.2 : opacity } : { vertexColors: true }),
      side: transparent ? THREE.FrontSide : THREE.DoubleSide,
      shadowSide: THREE.BackSide,
      transparent,
      depthWrite: !transparent,
      specular: 0x1a1a1a,
    });
    const mesh = new THREE.Mesh(geometry, material);
    mesh.castShadow = mesh.userData.solid = !transparent;
    mesh.receiveShadow = part.motion !== "body" && part.motion !== "servo";
    group.add(mesh);
  });
  return group;
}

// A line some pixels wide. The viewport tells its material the picture's size.
function line(points, colour, width, dashed = false) {
  const geometry = new THREE.LineGeometry().setPositions(points.flat());
  const material = new THREE.LineMaterial({ color: colour, linewidth: width, dashSize: 0.03, gapSize: 0.02 });
  if (dashed) material.defines.USE_DASH = "";
  return new THREE.Line2(geometry, material).computeLineDistances();
}

// A mark that shows through solids, as a contact lies between two.
// A number in a disc, which faces the camera and is seen through solids.
function badge(text, size) {
  const canvas = Object.assign(document.createElement("canvas"), { width: 64, height: 64 });
  const pen = Object.assign(canvas.getContext("2d"), { font: "bold 46px sans-serif", textAlign: "center", fillStyle: "#fff" });
  pen.arc(32, 32, 30, 0, 2 * Math.PI);
  pen.fill();
  Object.assign(pen, { fillStyle: "#1c2128" }).fillText(text, 32, 48);
  const paint = new THREE.SpriteMaterial({ map: new THREE.CanvasTexture(canvas), depthTest: false });
  const sprite = new THREE.Sprite(paint);
  sprite.scale.setScalar(size);
  return sprite;
}

function dot(colour, radius) {
  const material = new THREE.MeshBasicMaterial({ color: colour, depthTest: false, transparent: true });
  return Object.assign(new THREE.Mesh(new THREE.SphereGeometry(radius, 12, 8), material), { renderOrder: 1 });
}

// An arrow from the group's origin: straight, or round an axis. `onTop` shows it through solids.
function arrow(colour, radius, onTop = false) {
  const paint = { color: colour, emissive: new THREE.Color(colour).multiplyScalar(0.25) };
  const material = new THREE.MeshLambertMaterial({ ...paint, depthTest: !onTop, transparent: onTop });
  const headLength = 5.5 * radius;
  const shaft = new THREE.Mesh(new THREE.CylinderGeometry(radius, radius, 1, 12).translate(0, 0.5, 0), material);
  const head = new THREE.Mesh(new THREE.ConeGeometry(2.4 * radius, headLength, 16).translate(0, headLength / 2, 0), material);
  shaft.renderOrder = head.renderOrder = onTop ? 1 : 0;
  const group = new THREE.Group().add(shaft, head);
  const turnTo = (from, vector) => group.quaternion.setFromUnitVectors(from, vector.clone().normalize());

  group.point = (vector) => {
    const length = vector.length();
    group.visible = length > 2 * radius;
    turnTo(new THREE.Vector3(0, 1, 0), vector);
    head.scale.setScalar(Math.min(1, length / headLength) || 1);
    head.position.y = shaft.scale.y = Math.max(length - headLength, 1e-6);
  };
  group.curl = (axis, ring, angle) => {
    group.visible = angle > 1;
    if (!group.visible) return;
    turnTo(new THREE.Vector3(0, 0, 1), axis);
    shaft.geometry.dispose();
    shaft.geometry = new THREE.TorusGeometry(ring, radius, 8, 32, angle);
    head.position.set(ring * Math.cos(angle), ring * Math.sin(angle), 0);
    head.rotation.z = angle;
  };
  return group;
}
