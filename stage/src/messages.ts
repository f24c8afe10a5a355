// What the engine sends. controllers/src/stage/feed.rs is the other half.

export const VERSION = 1;

/** The first message of each connection. */
export interface Cast {
  type: "cast";
  version: number;
  /** The VRM humanoid in its T-pose, in metres. Parents come first. */
  bones: { name: string; parent: number | null; offset: number[] }[];
  /** ARKit's names for a face's weights. */
  shapes: string[];
  avatar: AvatarCast | null;
}

export interface AvatarCast {
  id: string;
  /** The URIs of the files beside it, which are served by their index. */
  parts: string[];
  /** The glTF node that plays each bone. */
  nodes: (number | null)[];
  /** What makes it face the audience at the humanoid's size. */
  turn: number[];
  scale: number;
}

export interface Pose {
  hips: number[];
  /** A quaternion for each bone, end to end. */
  rotations: number[];
}

export interface Face {
  weights: number[];
  /** For avatars that have only presets: a, i, u, e and o; and joy, sorrow and anger. */
  vowels: number[];
  emotions: number[];
}

export interface Frame {
  type: "frame";
  /** The show's seconds: of this frame, and of the sound that was heard as it was sent. */
  time: number;
  heard: number;
  beat: number;
  beatsPerBar: number;
  tempo: number;
  playing: boolean;
  pose: Pose;
  /** The same for the avatar's own nodes. */
  avatarPose: Pose | null;
  face: Face;
  lyrics: { sung: string; coming: string } | null;
}
