import {
  type BufferGeometry,
  CylinderGeometry,
  Group,
  MeshStandardMaterial,
  type Object3D,
  SphereGeometry,
  type Texture,
} from "three";
import { attach, egg, GOLD, HAIR, PINK, RED } from "./materials";

const RADIUS = 0.15;

export function carveHead(bone: Object3D, face: Texture): void {
  const head = new Group();
  head.position.set(0, 0.115, 0.012);
  bone.add(head);
  // Some light of its own keeps the face readable when it turns from the lamps.
  const paint = new MeshStandardMaterial({
    map: face,
    emissiveMap: face,
    emissive: "#8c8c8c",
    color: "#d8d8d8",
    roughness: 0.7,
  });
  attach(head, skull(), paint);
  attach(head, bob(), HAIR);
  attach(head, egg([0.07, 0.055, 0.065]), HAIR, [0, 0.165, -0.07]);
  attach(head, new CylinderGeometry(0.003, 0.006, 0.27).rotateZ(1.3), GOLD, [0, 0.18, -0.06]);
  attach(head, egg([0.016, 0.016, 0.016]), RED, [-0.115, 0.212, -0.06]);

  const flower = new Group();
  flower.position.set(0.128, 0.085, 0.088);
  flower.rotation.set(-0.35, 0.75, 0, "YXZ");
  head.add(flower);
  attach(flower, egg([0.011, 0.011, 0.012]), GOLD, [0, 0, 0.005]);
  for (let petal = 0; petal < 5; petal++) {
    attach(
      flower,
      egg([0.017, 0.022, 0.007])
        .translate(0, 0.025, 0)
        .rotateZ((petal * 2 * Math.PI) / 5),
      PINK,
    );
  }
  for (let bead = 0; bead < 4; bead++) {
    attach(head, egg([0.008, 0.011, 0.008]), bead % 2 ? GOLD : PINK, [0.158, 0.035 - 0.026 * bead, 0.088]);
  }
}

/** A ball that narrows to a chin. The face is laid on from straight ahead. */
function skull(): BufferGeometry {
  const geometry = new SphereGeometry(RADIUS, 40, 30);
  const { position, uv } = geometry.attributes;
  for (let at = 0; at < position.count; at++) {
    const [y, z] = [position.getY(at), position.getZ(at)];
    const low = Math.max(0, -y / RADIUS);
    const x = position.getX(at) * (1 - 0.14 * low ** 2);
    position.setXYZ(at, x, y, z * 0.96 + 0.035 * low ** 3);
    uv.setXY(at, 0.5 + x / (2 * RADIUS), 0.5 + y / (2 * RADIUS));
  }
  return geometry;
}

/** A helmet of hair, cut to a fringe in front and falling to the jaw elsewhere. */
function bob(): BufferGeometry {
  const [COLUMNS, ROWS, radius] = [150, 20, RADIUS + 0.017];
  const geometry = new SphereGeometry(1, COLUMNS, ROWS);
  const { position } = geometry.attributes;
  for (let at = 0; at < position.count; at++) {
    // The seam is at the back.
    const round = 2 * Math.PI * ((at % (COLUMNS + 1)) / COLUMNS - 0.5);
    const beside = Math.min(1, Math.max(0, (Math.abs(round) - 0.84) / 0.11));
    const lock = Math.abs(Math.cos(7.5 * round));
    const angle = (Math.floor(at / (COLUMNS + 1)) / ROWS) * (1.2 + 0.08 * lock * (1 - beside) + 1.3 * beside);
    const below = Math.max(0, angle - Math.PI / 2);
    const across =
      radius * (below > 0 ? 1 + 0.08 * below - 0.24 * below ** 3 : Math.sin(angle)) * (1 + 0.012 * lock);
    const height = radius * (below > 0 ? -below : Math.cos(angle));
    position.setXYZ(at, across * Math.sin(round), height + 0.004, across * Math.cos(round) - 0.006);
  }
  geometry.computeVertexNormals();
  return geometry;
}
