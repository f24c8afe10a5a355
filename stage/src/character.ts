import type { Object3D } from "three";
import type { Frame, Pose } from "./messages";

/** The puppet, or the user's avatar. */
export interface Character {
  root: Object3D;
  /** For the camera: the head's bone, and how far the character reaches above it, in metres. */
  head: Object3D;
  crown: number;
  show(frame: Frame, elapsedSeconds: number): void;
  dispose(): void;
}

/** The hips come first. */
export function strike(pose: Pose, bones: (Object3D | undefined)[]): void {
  bones[0]?.position.fromArray(pose.hips);
  bones.forEach((bone, index) => bone?.quaternion.fromArray(pose.rotations, 4 * index).normalize());
}
