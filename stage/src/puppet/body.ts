// Each piece is rigid and rounded at its joint, as a doll's are, so any pose holds together.

import { BoxGeometry, CapsuleGeometry, type Object3D } from "three";
import { attach, egg, GOLD, INDIGO, RED, SILK, SKIN, turned, WHITE } from "./materials";

type Bones = (name: string) => Object3D;

/** The trunk is this deep for its width. */
const DEPTH = 0.76;

export function dress(bone: Bones): void {
  trunk(bone);
  for (const [side, sign] of [
    ["left", 1],
    ["right", -1],
  ] as const) {
    arm((name) => bone(side + name), sign);
    leg((name) => bone(side + name));
  }
}

function trunk(bone: Bones): void {
  const skirt = turned(
    [
      [0.235, -0.27],
      [0.2, -0.13],
      [0.165, 0],
      [0.135, 0.1],
      [0, 0.13],
    ],
    14,
  );
  attach(bone("hips"), skirt.scale(1, 1, 0.84), INDIGO);
  attach(
    bone("spine"),
    turned([
      [0, -0.03],
      [0.14, -0.02],
      [0.142, 0.11],
      [0, 0.115],
    ]).scale(1, 1, 0.82),
    GOLD,
  );
  attach(
    bone("spine"),
    turned([
      [0.143, 0.034],
      [0.149, 0.044],
      [0.143, 0.054],
    ]).scale(1, 1, 0.82),
    RED,
  );
  attach(bone("spine"), egg([0.02, 0.02, 0.012]), WHITE, [0, 0.044, 0.124]);
  for (const sign of [1, -1]) {
    attach(bone("spine"), egg([0.12, 0.065, 0.03]).rotateZ(0.35 * sign), GOLD, [0.1 * sign, 0.08, -0.14]);
    attach(bone("spine"), egg([0.04, 0.14, 0.015]).rotateZ(0.3 * sign), GOLD, [0.06 * sign, -0.07, -0.17]);
  }
  attach(
    bone("chest"),
    turned([
      [0, -0.06],
      [0.125, -0.04],
      [0.136, 0.06],
      [0.13, 0.15],
      [0, 0.17],
    ]).scale(1, 1, DEPTH),
    SILK,
  );
  const chest = turned([
    [0.13, -0.06],
    [0.146, 0.02],
    [0.15, 0.08],
    [0.125, 0.128],
    [0.05, 0.162],
  ]);
  attach(bone("upperChest"), chest.scale(1, 1, DEPTH), SILK);
  // A kimono's left side goes over its right.
  for (const [sign, length] of [
    [1, 0.24],
    [-1, 0.12],
  ]) {
    const collar = new BoxGeometry(0.03, length, 0.012, 1, 8)
      .translate(0, -length / 2, 0)
      .rotateZ(-0.5 * sign);
    const { position } = collar.translate(0.052 * sign, 0.16, 0).attributes;
    for (let at = 0; at < position.count; at++) {
      const fall = Math.min(1, (0.168 - position.getY(at)) / 0.085);
      position.setZ(
        at,
        position.getZ(at) + 0.02 + 0.002 * sign + 0.092 * Math.sqrt(Math.max(0, fall * (2 - fall))),
      );
    }
    collar.computeVertexNormals();
    attach(bone("upperChest"), collar, WHITE);
  }
  attach(
    bone("upperChest"),
    turned([
      [0.066, 0.145],
      [0.052, 0.175],
    ]).scale(1, 1, 0.85),
    WHITE,
    [0, 0, -0.004],
  );
  attach(bone("neck"), new CapsuleGeometry(0.034, 0.1), SKIN, [0, 0.04, 0]);
}

/** `sign` is 1 for the left arm, which points along +X. */
function arm(bone: Bones, sign: number): void {
  const outwards = (-sign * Math.PI) / 2;
  attach(
    bone("UpperArm"),
    turned([
      [0, -0.05],
      [0.024, -0.045],
      [0.043, -0.03],
      [0.055, -0.008],
      [0.06, 0.04],
      [0.068, 0.27],
      [0.048, 0.32],
      [0, 0.335],
    ]).rotateZ(outwards),
    SILK,
  );
  attach(
    bone("LowerArm"),
    turned([
      [0.062, 0],
      [0.078, 0.19],
    ]).rotateZ(outwards),
    SILK,
  );
  attach(
    bone("LowerArm"),
    turned([
      [0.078, 0.19],
      [0.08, 0.205],
      [0.07, 0.205],
      [0, 0.15],
    ]).rotateZ(outwards),
    WHITE,
  );
  attach(bone("LowerArm"), new CapsuleGeometry(0.024, 0.08).rotateZ(outwards), SKIN, [0.2 * sign, 0, 0]);
  attach(bone("Hand"), egg([0.052, 0.019, 0.045]), SKIN, [0.045 * sign, 0, -0.003]);
  for (const finger of ["Thumb", "Index", "Middle", "Ring", "Little"]) {
    const isThumb = finger === "Thumb";
    for (const [joint, length] of [
      ["Proximal", 0.033],
      [isThumb ? "Distal" : "Intermediate", isThumb ? 0.015 : 0.03],
    ] as const) {
      const piece = new CapsuleGeometry(0.0105, length, 2, 6).translate(0, length / 2, 0).rotateZ(outwards);
      attach(bone(finger + joint), isThumb ? piece.rotateY((-sign * Math.PI) / 4) : piece, SKIN).castShadow =
        false;
    }
  }
}

function leg(bone: Bones): void {
  attach(
    bone("UpperLeg"),
    turned(
      [
        [0, -0.51],
        [0.085, -0.48],
        [0.118, -0.41],
        [0.095, -0.02],
        [0, 0.05],
      ],
      8,
    ),
    INDIGO,
  );
  attach(
    bone("LowerLeg"),
    turned(
      [
        [0, -0.27],
        [0.145, -0.32],
        [0.115, 0],
      ],
      8,
    ),
    INDIGO,
  );
  attach(
    bone("LowerLeg"),
    turned(
      [
        [0.147, -0.325],
        [0.144, -0.295],
      ],
      8,
    ),
    GOLD,
  );
  attach(bone("LowerLeg"), new CapsuleGeometry(0.034, 0.13), WHITE, [0, -0.35, 0]);
  attach(bone("Foot"), egg([0.042, 0.04, 0.105]), WHITE, [0, -0.032, 0.05]);
  attach(
    bone("Foot"),
    turned([
      [0, 0],
      [0.05, 0],
      [0.05, 0.024],
      [0, 0.024],
    ]).scale(1, 1, 2.4),
    RED,
    [0, -0.08, 0.052],
  );
}
