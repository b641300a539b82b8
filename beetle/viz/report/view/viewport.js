"use strict";
// The picture: lights, floor grid and a camera that orbits. It is drawn only when it changes.

class Viewport {
  constructor(element, actors, framing) {
    Object.assign(this, { actors, framing, following: true, pending: false });
    this.reach = Math.max(...actors.map((actor) => actor.flight.reach));
    this.renderer = new THREE.WebGLRenderer({ antialias: true });
    this.renderer.shadowMap.enabled = true;
    this.renderer.shadowMap.type = THREE.PCFSoftShadowMap;
    element.prepend(this.renderer.domElement);

    this.scene = new THREE.Scene().add(...actors.map((actor) => actor.root), this.#grid());
    this.scene.background = new THREE.Color("#eef2f6");
    this.scene.fog = new THREE.Fog(this.scene.background);
    const sky = new THREE.HemisphereLight("#fff", "#9aa0a8", 0.8);
    sky.position.set(0, 0, 1);
    this.sun = new THREE.DirectionalLight("#fff", 0.42);
    this.sun.castShadow = true;
    this.sun.shadow.mapSize.set(1024, 1024);
    this.sun.shadow.normalBias = 0.005;
    this.scene.add(sky, this.sun, this.sun.target);

    this.camera = new THREE.PerspectiveCamera(35);
    this.camera.up.set(0, 0, 1);
    const [azimuth, elevation] = [framing.azimuth, framing.elevation].map(THREE.MathUtils.degToRad);
    this.camera.position.set(Math.cos(azimuth), Math.sin(azimuth), Math.tan(elevation));
    this.sunward = new THREE.Vector3(Math.cos(azimuth + 0.7), Math.sin(azimuth + 0.7), 2.2).setLength(10);
    this.controls = new THREE.OrbitControls(this.camera, this.renderer.domElement);
    this.controls.addEventListener("change", () => this.redraw());

    const resize = () => {
      const [width, height] = [element.clientWidth || 1, element.clientHeight || 1];
      this.renderer.setPixelRatio(Math.min(devicePixelRatio, 2));
      this.renderer.setSize(width, height, false);
      this.camera.aspect = width / height;
      this.scene.traverse((object) => object.material?.resolution?.set(width, height));
      this.redraw();
    };
    new ResizeObserver(resize).observe(element);
    resize();
    this.follow(true);
  }

  // Frames the robots, or the whole flight, from the side that the camera is on.
  follow(following) {
    this.following = following;
    this.followed = this.#centre();
    const spread = Math.max(...this.actors.map(({ body }) => body.position.distanceTo(this.followed)));
    const radius = following ? 1.7 * this.reach + spread : this.framing.radius;
    const way = this.camera.position.clone().sub(this.controls.target);
    const half = THREE.MathUtils.degToRad(this.camera.fov / 2) * Math.min(this.camera.aspect, 1);
    this.controls.target.copy(following ? this.followed : new THREE.Vector3(...this.framing.centre));
    this.camera.position.copy(this.controls.target).add(way.setLength(radius / Math.sin(half)));
    this.controls.update();
    this.redraw();
  }

  redraw() {
    if (this.pending) return;
    this.pending = true;
    requestAnimationFrame(() => {
      this.pending = false;
      this.draw();
    });
  }

  draw() {
    const { camera, controls, sun } = this;
    const centre = this.#centre();
    if (this.following) {
      const step = centre.clone().sub(this.followed);
      camera.position.add(step);
      controls.target.add(step);
    }
    this.followed = centre;
    const distance = camera.position.distanceTo(controls.target);
    Object.assign(camera, { near: distance / 30, far: 6 * distance + 20 }).updateProjectionMatrix();
    Object.assign(this.scene.fog, { near: 1.5 * distance, far: 4 * distance + 8 });
    sun.target.position.copy(centre);
    sun.position.copy(centre).add(this.sunward);
    const span = 5 * this.reach;
    Object.assign(sun.shadow.camera, { left: -span, right: span, top: span, bottom: -span, far: 40 });
    this.scene.updateMatrixWorld();
    this.#clearSight(centre);
    this.renderer.render(this.scene, camera);
  }

  // As a PNG's address. The canvas keeps its picture only until the browser has shown it.
  picture() {
    const { renderer } = this;
    const ratio = renderer.getPixelRatio();
    renderer.setPixelRatio(2);
    this.draw();
    const address = renderer.domElement.toDataURL();
    renderer.setPixelRatio(ratio);
    this.redraw();
    return address;
  }

  // Copies the view to a plain canvas, which is the one that is printed.
  freeze() {
    const { domElement } = this.renderer;
    this.still ??= domElement.insertAdjacentElement("afterend", document.createElement("canvas"));
    Object.assign(this.still, { className: "still", width: domElement.width, height: domElement.height });
    this.draw();
    this.still.getContext("2d").drawImage(domElement, 0, 0);
  }

  #centre() {
    const sum = this.actors.reduce((total, { body }) => total.add(body.position), new THREE.Vector3());
    return sum.divideScalar(this.actors.length);
  }

  // A wall or a ceiling between the camera and the robot turns to glass.
  #clearSight(centre) {
    const way = centre.clone().sub(this.camera.position);
    const sight = new THREE.Raycaster(this.camera.position, way.clone().normalize(), 0, way.length());
    for (const mesh of this.actors.flatMap((actor) => actor.still.flatMap((part) => part.children))) {
      if (!mesh.userData.solid) continue; // glass already
      const hides = sight.intersectObject(mesh).length > 0;
      Object.assign(mesh.material, { transparent: hides, depthWrite: !hides, opacity: hides ? 0.08 : 1 });
      mesh.castShadow = !hides;
    }
  }

  // A texture, which blurs into the distance where lines would shimmer.
  #grid() {
    const tile = Object.assign(document.createElement("canvas"), { width: 128, height: 128 });
    const pen = Object.assign(tile.getContext("2d"), { strokeStyle: "#fff", lineWidth: 2 });
    pen.fillRect(0, 0, 128, 128);
    pen.strokeRect(0, 0, 128, 128);
    const half = Math.ceil(this.framing.radius) + 20;
    const alphaMap = new THREE.CanvasTexture(tile);
    Object.assign(alphaMap, { wrapS: THREE.RepeatWrapping, wrapT: THREE.RepeatWrapping, anisotropy: 8 });
    alphaMap.repeat.setScalar(4 * half);
    const paint = { alphaMap, color: "#5d6773", transparent: true, opacity: 0.4, depthWrite: false };
    const grid = new THREE.Mesh(new THREE.PlaneGeometry(2 * half, 2 * half), new THREE.MeshBasicMaterial(paint));
    grid.position.set(Math.round(this.framing.centre[0]), Math.round(this.framing.centre[1]), 0.003);
    grid.renderOrder = -1;
    const axes = new THREE.AxesHelper(0.5);
    axes.position.z = 0.006;
    return new THREE.Group().add(grid, axes);
  }
}
