// A kimono's hanging sleeve: a strip of cloth under the forearm, whose hem swings on springs.

import { Mesh, type Object3D, PlaneGeometry, Vector3 } from "three";
import { SILK } from "./materials";

const [COLUMNS, ROWS] = [4, 4];
const DROP_METRES = 0.3;
const GRAVITY = 9.8;
/** The part of its speed that the hem keeps after a second. */
const KEPT_SPEED = 0.002;
const STEP_SECONDS = 1 / 120;

export class Sleeve {
  readonly mesh = new Mesh(new PlaneGeometry(1, 1, COLUMNS - 1, ROWS - 1), SILK);
  private readonly hem = Array.from({ length: COLUMNS }, () => ({
    place: new Vector3(),
    speed: new Vector3(),
  }));

  constructor(
    private readonly elbow: Object3D,
    private readonly wrist: Object3D,
  ) {
    this.mesh.castShadow = true;
    this.mesh.frustumCulled = false;
  }

  swing(elapsedSeconds: number): void {
    const [elbow, wrist] = [this.elbow, this.wrist].map((bone) => bone.getWorldPosition(new Vector3()));
    const { position } = this.mesh.geometry.attributes;
    const steps = Math.ceil(elapsedSeconds / STEP_SECONDS);
    this.hem.forEach(({ place, speed }, column) => {
      const along = column / (COLUMNS - 1);
      const seam = elbow.clone().lerp(wrist, 0.76 * along);
      const drop = DROP_METRES * (0.85 + 0.15 * Math.sin(2.4 * along));
      const tether = (): Vector3 => place.sub(seam).clampLength(0, drop).add(seam);
      // After a long frame the arm has leapt, and that must not fling the cloth.
      if (steps > 8) {
        place.copy(seam).y -= drop;
        speed.set(0, 0, 0);
      }
      for (let step = 0, seconds = elapsedSeconds / steps; step < steps; step++) {
        const before = place.clone();
        speed.y -= GRAVITY * seconds;
        place.addScaledVector(speed, seconds);
        speed
          .subVectors(tether(), before)
          .multiplyScalar(KEPT_SPEED ** seconds / seconds)
          .clampLength(0, 2.5);
      }
      for (let row = 0; row < ROWS; row++) {
        const { x, y, z } = seam.clone().lerp(place, row / (ROWS - 1));
        position.setXYZ(row * COLUMNS + column, x, Math.max(y, 0.005), z);
      }
    });
    position.needsUpdate = true;
    this.mesh.geometry.computeVertexNormals();
  }
}
