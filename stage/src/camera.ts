// The camera's presets. Each follows the dancer softly, and a change of preset is a move.

import { MathUtils, PerspectiveCamera, Vector3 } from "three";
import type { Character } from "./character";
import type { Frame } from "./messages";
import type { Shot } from "./settings";

const FIELD_DEGREES = 30;
const AUTO_SHOTS: Shot[] = ["full", "upper", "orbit", "face", "wide", "upper"];
const AUTO_BARS = 4;

/** What is looked at, the metres of it that fit the screen, and the angle from the front. */
interface Framing {
  target: Vector3;
  height: number;
  angle: number;
}

export class Cameraman {
  readonly camera = new PerspectiveCamera(FIELD_DEGREES, 1, 0.1, 60);
  private now?: Framing;
  /** How high the character has lately reached. */
  private top = 0;

  follow(shot: Shot, character: Character, frame: Frame, elapsedSeconds: number): void {
    const bars = Math.max(0, frame.beat) / frame.beatsPerBar;
    const chosen = shot === "auto" ? AUTO_SHOTS[Math.floor(bars / AUTO_BARS) % AUTO_SHOTS.length] : shot;
    const head = character.head.getWorldPosition(new Vector3());
    this.top = Math.max(head.y + character.crown, this.top - 0.02 * elapsedSeconds);
    const wanted = framing(chosen, head, character.crown, this.top, bars);
    const now = (this.now ??= wanted);
    const share = 1 - Math.exp(-(chosen === "face" ? 5 : 1.8) * elapsedSeconds);
    now.target.lerp(wanted.target, share);
    now.height = MathUtils.lerp(now.height, wanted.height, share);
    now.angle = MathUtils.lerp(now.angle, wanted.angle, share);

    // On an upright screen the width is what limits.
    const height = now.height / Math.min(1, 1.15 * this.camera.aspect);
    const distance = height / 2 / Math.tan(MathUtils.degToRad(FIELD_DEGREES / 2));
    this.camera.position.setFromSphericalCoords(distance, Math.PI / 2 - 0.07, now.angle).add(now.target);
    this.camera.lookAt(now.target);
  }
}

function framing(shot: Shot, head: Vector3, crown: number, top: number, bars: number): Framing {
  const at = (y: number): Vector3 => new Vector3(head.x, y, head.z);
  switch (shot) {
    case "wide":
      return { target: new Vector3(0, 0.6 * top, 0), height: 2.3 * top, angle: 0 };
    case "upper":
      return { target: at(top - 0.45 - 0.3 * crown), height: 1.1 + 0.8 * crown, angle: 0.2 };
    case "face":
      return { target: at(head.y + 0.3 * crown), height: 2.1 * crown, angle: 0 };
    default:
      return {
        target: at(0.51 * top),
        height: 1.42 * top,
        angle: shot === "orbit" ? 0.9 * Math.sin((bars * Math.PI) / 4) : 0,
      };
  }
}
