// Frames come unevenly, and the screen has a rate of its own. This finds the moment between two.

import { MathUtils, Quaternion } from "three";
import type { Frame, Pose } from "./messages";

/** Enough for the longest delay. */
const KEPT_FRAMES = 150;
/** How fast the estimate of the show's clock gives way to frames that come later than it says. */
const DRIFT_SHARE = 0.01;
const RESTART_SECONDS = 0.5;

export class Timeline {
  private frames: Frame[] = [];
  /** From the page's clock to the sound that is being heard. */
  private offsetSeconds = 0;

  add(frame: Frame, nowSeconds: number): void {
    const last = this.frames[this.frames.length - 1] as Frame | undefined;
    const offset = frame.heard - nowSeconds;
    const isAfresh = !last || frame.time < last.time;
    if (isAfresh) this.frames = [];
    // The frame that was least held up on its way tells the time best.
    if (isAfresh || offset > this.offsetSeconds || this.offsetSeconds - offset > RESTART_SECONDS) {
      this.offsetSeconds = offset;
    } else {
      this.offsetSeconds += (offset - this.offsetSeconds) * DRIFT_SHARE;
    }
    if (isAfresh || frame.time > last.time) this.frames.push(frame);
    if (this.frames.length > KEPT_FRAMES) this.frames.shift();
  }

  /** The last frame is held if none has come since. */
  at(nowSeconds: number): Frame | undefined {
    const time = nowSeconds + this.offsetSeconds;
    const next = this.frames.findIndex((frame) => frame.time > time);
    if (next <= 0) return this.frames[next === 0 ? 0 : this.frames.length - 1];
    const [a, b] = [this.frames[next - 1], this.frames[next]];
    return between(a, b, (time - a.time) / (b.time - a.time));
  }
}

function between(a: Frame, b: Frame, share: number): Frame {
  const mix = (from: number[], to: number[]): number[] =>
    from.map((value, at) => MathUtils.lerp(value, to[at], share));
  const pose = (from: Pose, to: Pose): Pose => {
    const rotations = [...from.rotations];
    for (let at = 0; at < rotations.length; at += 4) {
      Quaternion.slerpFlat(rotations, at, from.rotations, at, to.rotations, at, share);
    }
    return { hips: mix(from.hips, to.hips), rotations };
  };
  return {
    ...a,
    // The count starts again with each patch of a set list.
    beat: b.beat < a.beat ? a.beat : MathUtils.lerp(a.beat, b.beat, share),
    pose: pose(a.pose, b.pose),
    avatarPose: a.avatarPose && b.avatarPose && pose(a.avatarPose, b.avatarPose),
    face: {
      weights: mix(a.face.weights, b.face.weights),
      vowels: mix(a.face.vowels, b.face.vowels),
      emotions: mix(a.face.emotions, b.face.emotions),
    },
  };
}
