// The built-in character: a lacquered doll in kimono and hakama, on the humanoid's own skeleton.

import { VRMUtils } from "@pixiv/three-vrm";
import { Group, Object3D } from "three";
import { type Character, strike } from "../character";
import type { Cast } from "../messages";
import { dress } from "./body";
import { PaintedFace } from "./face";
import { carveHead } from "./head";
import { Sleeve } from "./sleeve";

export function makePuppet(cast: Cast): Character {
  const root = new Group();
  const bones: Object3D[] = [];
  for (const { name, parent, offset } of cast.bones) {
    const bone = Object.assign(new Object3D(), { name });
    bone.position.fromArray(offset);
    (parent === null ? root : bones[parent]).add(bone);
    bones.push(bone);
  }
  const named = (name: string): Object3D => root.getObjectByName(name) ?? root;
  const face = new PaintedFace(cast.shapes);
  dress(named);
  carveHead(named("head"), face.texture);
  const sleeves = ["left", "right"].map((side) => new Sleeve(named(`${side}LowerArm`), named(`${side}Hand`)));
  root.add(...sleeves.map((sleeve) => sleeve.mesh));
  return {
    root,
    head: named("head"),
    crown: 0.34,
    show(frame, elapsedSeconds) {
      strike(frame.pose, bones);
      root.updateMatrixWorld();
      sleeves.forEach((sleeve) => sleeve.swing(elapsedSeconds));
      face.paint(frame.face);
    },
    dispose: () => VRMUtils.deepDispose(root),
  };
}
