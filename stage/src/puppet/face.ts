// The puppet's face, painted afresh from ARKit's shapes. Units are hundredths of the head's radius
// from its middle, with Y down; the puppet's left is at +X.

import { CanvasTexture, LinearFilter, MathUtils, SRGBColorSpace } from "three";
import type { Face } from "../messages";
import { SKIN_COLOUR } from "./materials";

const PIXELS = 512;
const INK = "#2a1626";

type Pen = CanvasRenderingContext2D;
type Weight = (shape: string) => number;

export class PaintedFace {
  readonly texture: CanvasTexture;
  private readonly pen: Pen;
  private readonly places: Map<string, number>;

  constructor(shapes: string[]) {
    const canvas = Object.assign(document.createElement("canvas"), { width: PIXELS, height: PIXELS });
    this.pen = canvas.getContext("2d")!;
    this.pen.setTransform(PIXELS / 200, 0, 0, PIXELS / 200, PIXELS / 2, PIXELS / 2);
    this.pen.lineCap = this.pen.lineJoin = "round";
    this.places = new Map(shapes.map((name, at) => [name, at]));
    this.texture = Object.assign(new CanvasTexture(canvas), {
      colorSpace: SRGBColorSpace,
      generateMipmaps: false,
      minFilter: LinearFilter,
    });
  }

  paint(face: Face): void {
    const { pen } = this;
    const weight: Weight = (shape) => face.weights[this.places.get(shape) ?? -1] ?? 0;
    pen.fillStyle = SKIN_COLOUR;
    pen.fillRect(-100, -100, 200, 200);
    for (const [side, sign] of [
      ["Left", 1],
      ["Right", -1],
    ] as const) {
      pen.save();
      pen.scale(sign, 1);
      const own: Weight = (shape) => weight(shape + side);
      cheek(pen, own);
      eye(pen, own, sign);
      brow(pen, own, weight("browInnerUp"));
      pen.restore();
    }
    oval(pen, 0, 33, 2, 1.4, "#e0a08e");
    mouth(pen, weight);
    this.texture.needsUpdate = true;
  }
}

function oval(
  pen: Pen,
  x: number,
  y: number,
  across: number,
  down: number,
  fill: string | CanvasGradient,
): void {
  pen.fillStyle = fill;
  pen.beginPath();
  pen.ellipse(x, y, across, down, 0, 0, 2 * Math.PI);
  pen.fill();
}

function line(pen: Pen, path: string, width: number, colour: string): void {
  [pen.lineWidth, pen.strokeStyle] = [width, colour];
  pen.stroke(new Path2D(path));
}

function cheek(pen: Pen, weight: Weight): void {
  const y = 38 - 4 * weight("cheekSquint");
  const blush = pen.createRadialGradient(52, y, 0, 52, y, 19);
  blush.addColorStop(0, `rgb(255 120 130 / ${0.45 + 0.3 * weight("mouthSmile")})`);
  blush.addColorStop(1, "rgb(255 120 130 / 0)");
  oval(pen, 52, y, 19, 19, blush);
}

function eye(pen: Pen, weight: Weight, sign: number): void {
  // A lid that is a little lowered reads as sleepy on so large an eye.
  const shut = MathUtils.smoothstep(weight("eyeBlink"), 0.1, 0.85);
  const bottom = MathUtils.lerp(32 - 11 * weight("eyeSquint") - 5 * weight("cheekSquint"), 21, shut);
  const top = MathUtils.lerp(-20 - 7 * weight("eyeWide"), 21, shut);
  const lid = `M 20 11 C 22 ${top} 54 ${top} 59 8`;
  pen.save();
  pen.clip(new Path2D(`${lid} C 56 ${bottom} 25 ${bottom} 20 11`));
  oval(pen, 39, 8, 30, 30, "#fff");
  const x = 38 + 8 * (weight("eyeLookOut") - weight("eyeLookIn"));
  const y = 7 + 7 * (weight("eyeLookDown") - weight("eyeLookUp"));
  const iris = pen.createLinearGradient(0, y - 16, 0, y + 18);
  iris.addColorStop(0.15, "#3b1530");
  iris.addColorStop(1, "#f0963c");
  oval(pen, x, y, 14, 18, INK);
  oval(pen, x, y, 12.6, 16.6, iris);
  oval(pen, x, y - 1, 6, 8.5, INK);
  // The light comes from the same side in both eyes.
  oval(pen, x - 5 * sign, y - 7, 4.2, 4.6, "#fff");
  oval(pen, x + 5 * sign, y + 8, 2, 2, "#fff");
  pen.restore();
  line(pen, lid, 4, INK);
  line(pen, `M 57 ${4 + 6 * shut} L 65 ${1 + 6 * shut}`, 2.6, INK);
}

function brow(pen: Pen, weight: Weight, innerUp: number): void {
  const inner = -25 - 9 * innerUp + 9 * weight("browDown");
  const outer = -23 - 8 * weight("browOuterUp") + 2 * weight("browDown");
  line(pen, `M 23 ${inner} Q 39 ${(inner + outer) / 2 - 5} 55 ${outer}`, 2.4, "#4a2c3c");
}

function mouth(pen: Pen, weight: Weight): void {
  const both: Weight = (shape) => (weight(`${shape}Left`) + weight(`${shape}Right`)) / 2;
  const round = Math.min(1, weight("mouthPucker") + 0.7 * weight("mouthFunnel"));
  const gap =
    Math.max(0, weight("jawOpen") - weight("mouthClose")) +
    0.3 * both("mouthLowerDown") +
    0.25 * weight("mouthFunnel");
  const open = 32 * Math.min(gap, 0.9);
  const half = (12 + 8 * both("mouthStretch") + 6 * both("mouthSmile") + 5 * gap) * (1 - 0.5 * round);
  const [x, y] = [8 * (weight("mouthLeft") - weight("mouthRight")), 53];
  const [left, right] = ["Left", "Right"].map(
    (side) =>
      y -
      1.5 -
      6 * weight(`mouthSmile${side}`) +
      8 * weight(`mouthFrown${side}`) +
      open * (0.1 + 0.3 * round),
  );
  const [upper, lower, bulge] = [
    y + 1.5 - open * (0.25 + 0.3 * round),
    y + 1.5 + 1.05 * open,
    half * (0.55 + 0.45 * Math.min(1, gap * 2)),
  ];
  const lips =
    `M ${x - half} ${right} C ${x - bulge} ${upper} ${x + bulge} ${upper} ${x + half} ${left} ` +
    `C ${x + bulge} ${lower} ${x - bulge} ${lower} ${x - half} ${right}`;
  pen.save();
  pen.clip(new Path2D(lips));
  oval(pen, x, y, 50, 50, "#6d1328");
  oval(pen, x, y + 0.95 * open, 0.8 * half, 0.45 * open, "#ee7c86");
  oval(pen, x, 0.75 * upper + 0.125 * (left + right), 0.8 * half, 3.4, "#fff");
  pen.restore();
  line(pen, lips, 2.2, "#b02a42");
}
