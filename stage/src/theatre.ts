// The floor, the lanterns and the light. They keep the beat.

import {
  AdditiveBlending,
  CanvasTexture,
  CircleGeometry,
  Color,
  DirectionalLight,
  Group,
  HemisphereLight,
  Mesh,
  MeshBasicMaterial,
  MeshLambertMaterial,
  RingGeometry,
  type Scene,
  SphereGeometry,
  Sprite,
  SpriteMaterial,
  SRGBColorSpace,
} from "three";
import type { Frame } from "./messages";
import type { Background } from "./settings";

/** A little more than the dancer may stray by default. */
const FLOOR_RADIUS = 3.2;
const LANTERNS = 17;
const GREEN = new Color("#00ff00");

export class Theatre {
  private readonly scenery = new Group();
  private readonly night = painted((pen, size) => {
    pen.fillStyle = gradient(pen.createLinearGradient(0, 0, 0, size), [
      "#080716",
      "#1c1238",
      "#40204a",
      "#0d0814",
    ]);
    pen.fillRect(0, 0, size, size);
  });
  private readonly rim = new MeshBasicMaterial({ color: "#ffb457", transparent: true });
  private readonly halos: SpriteMaterial[] = [];

  constructor(private readonly scene: Scene) {
    const key = new DirectionalLight("#fff1e0", 2.1);
    key.position.set(2, 5, 5);
    key.castShadow = true;
    key.shadow.mapSize.setScalar(1024);
    Object.assign(key.shadow.camera, { left: -3.2, right: 3.2, top: 3.4, bottom: -2.6, far: 14 });
    const back = new DirectionalLight("#b79cff", 1.5);
    back.position.set(-3, 3, -4);
    scene.add(key, back, new HemisphereLight("#fff4f0", "#8a6070", 1.2), this.scenery);

    const floor = new Mesh(
      new CircleGeometry(FLOOR_RADIUS, 64),
      new MeshLambertMaterial({ map: painted(boards) }),
    );
    floor.receiveShadow = true;
    const rim = new Mesh(new RingGeometry(FLOOR_RADIUS, FLOOR_RADIUS + 0.035, 64), this.rim);
    this.scenery.add(floor.rotateX(-Math.PI / 2), rim.rotateX(-Math.PI / 2));
    this.hangLanterns();
  }

  private hangLanterns(): void {
    const [paper, shape] = [
      new MeshBasicMaterial({ map: painted(ribs) }),
      new SphereGeometry(0.15, 16, 12).scale(1, 1.3, 1),
    ];
    const map = painted(glow);
    for (let index = 0; index < LANTERNS; index++) {
      const angle = 3.4 * (index / (LANTERNS - 1) - 0.5);
      const lantern = new Mesh(shape, paper);
      lantern.position.set(
        4.4 * Math.sin(angle),
        2.25 + 0.3 * Math.cos((index * Math.PI) / 2),
        -4.4 * Math.cos(angle),
      );
      this.halos.push(new SpriteMaterial({ map, blending: AdditiveBlending, depthWrite: false }));
      const halo = new Sprite(this.halos[index]);
      halo.scale.setScalar(1.2);
      this.scenery.add(lantern.add(halo));
    }
  }

  show(background: Background, frame: Frame | undefined): void {
    this.scenery.visible = background === "theatre";
    this.scene.background = { theatre: this.night, green: GREEN, transparent: null }[background];
    const [beat, beatsPerBar] = [Math.max(0, frame?.beat ?? 0), frame?.beatsPerBar ?? 4];
    // A swell and no flash, which some of the audience could not bear.
    const pulse = frame?.playing ? (1 - (beat % 1)) ** 2 : 0;
    this.rim.opacity = 0.55 + 0.35 * pulse;
    this.halos.forEach((halo, index) => {
      halo.opacity = 0.45 + (index % beatsPerBar === Math.floor(beat) % beatsPerBar ? 0.45 * pulse : 0);
    });
  }
}

type Painter = (pen: CanvasRenderingContext2D, size: number) => void;

function painted(paint: Painter): CanvasTexture {
  const canvas = Object.assign(document.createElement("canvas"), { width: 512, height: 512 });
  paint(canvas.getContext("2d")!, canvas.width);
  return Object.assign(new CanvasTexture(canvas), { colorSpace: SRGBColorSpace });
}

function gradient(blank: CanvasGradient, colours: string[]): CanvasGradient {
  colours.forEach((colour, index) => blank.addColorStop(index / (colours.length - 1), colour));
  return blank;
}

function radial(pen: CanvasRenderingContext2D, size: number, colours: string[]): void {
  pen.fillStyle = gradient(
    pen.createRadialGradient(size / 2, size / 2, 0, size / 2, size / 2, size / 2),
    colours,
  );
  pen.fillRect(0, 0, size, size);
}

function boards(pen: CanvasRenderingContext2D, size: number): void {
  const WIDTH = 16;
  for (let x = 0; x < size; x += WIDTH) {
    pen.fillStyle = `hsl(28 42% ${46 + 3 * Math.sin(x * x)}%)`;
    pen.fillRect(x, 0, WIDTH, size);
    pen.fillStyle = "#0003";
    pen.fillRect(x, 0, 1, size);
  }
  radial(pen, size, ["#12061a00", "#12061a40", "#12061ab0", "#12061ae8"]);
}

function ribs(pen: CanvasRenderingContext2D, size: number): void {
  pen.fillStyle = gradient(pen.createLinearGradient(0, 0, 0, size), [
    "#100808",
    "#e2482c",
    "#ffb55e",
    "#ffdf9a",
    "#ffb55e",
    "#e2482c",
    "#100808",
  ]);
  pen.fillRect(0, 0, size, size);
  pen.fillStyle = "#7a200c40";
  for (let y = 0; y < size; y += 36) pen.fillRect(0, y, size, 6);
}

function glow(pen: CanvasRenderingContext2D, size: number): void {
  radial(pen, size, ["#ff9040ff", "#ff803080", "#ff702020", "#ff702000"]);
}
