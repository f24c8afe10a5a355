// The puppet's colours and cloth. None is green, so that it can be keyed.

import {
  type BufferGeometry,
  CanvasTexture,
  DoubleSide,
  LatheGeometry,
  type Material,
  Mesh,
  MeshStandardMaterial,
  type Object3D,
  RepeatWrapping,
  SphereGeometry,
  SRGBColorSpace,
  Vector2,
} from "three";

export const SKIN_COLOUR = "#ffe4d2";

const plain = (color: string, roughness: number): MeshStandardMaterial =>
  new MeshStandardMaterial({ color, roughness, side: DoubleSide });

export const SKIN = plain(SKIN_COLOUR, 0.6);
export const HAIR = plain("#231a33", 0.38);
export const WHITE = plain("#f6f1e8", 0.9);
export const RED = plain("#c8263c", 0.6);
export const PINK = plain("#ffb3c4", 0.7);
export const GOLD = plain("#e9b44c", 0.45);
export const INDIGO = plain("#34327a", 0.85);
export const SILK = new MeshStandardMaterial({ map: blossomCloth(), roughness: 0.7, side: DoubleSide });

function blossomCloth(): CanvasTexture {
  const canvas = Object.assign(document.createElement("canvas"), { width: 256, height: 256 });
  const pen = canvas.getContext("2d")!;
  const dot = (x: number, y: number, radius: number, colour: string): void => {
    pen.fillStyle = colour;
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.fill();
  };
  dot(128, 128, 200, "#c8263c");
  for (const [x, y, size] of [
    [60, 56, 15],
    [190, 104, 11],
    [92, 190, 12],
    [208, 216, 8],
    [156, 28, 6],
    [24, 136, 6],
  ]) {
    for (let petal = 0; petal < 5; petal++) {
      const angle = x + (petal * 2 * Math.PI) / 5;
      dot(
        x + 1.2 * size * Math.cos(angle),
        y + 1.2 * size * Math.sin(angle),
        0.8 * size,
        size > 10 ? "#fff1ea" : "#ff9fb0",
      );
    }
    dot(x, y, 0.5 * size, "#e9b44c");
  }
  const cloth = new CanvasTexture(canvas);
  cloth.colorSpace = SRGBColorSpace;
  cloth.wrapS = cloth.wrapT = RepeatWrapping;
  return cloth;
}

export type Triple = [number, number, number];

export function attach(
  bone: Object3D,
  geometry: BufferGeometry,
  material: Material,
  at: Triple = [0, 0, 0],
): Mesh {
  const mesh = new Mesh(geometry, material);
  mesh.position.set(...at);
  mesh.castShadow = true;
  bone.add(mesh);
  return mesh;
}

export function egg(radii: Triple): BufferGeometry {
  const segments = Math.max(...radii) > 0.04 ? 20 : 8;
  return new SphereGeometry(1, segments, 0.75 * segments).scale(...radii);
}

/** Turned about Y from pairs of a radius and a height, with `pleats` folds round it. */
export function turned(profile: [number, number][], pleats = 0): BufferGeometry {
  const geometry = new LatheGeometry(
    profile.map((point) => new Vector2(...point)),
    pleats ? 4 * pleats : 24,
  );
  const { position, uv } = geometry.attributes;
  const girth = 2 * Math.PI * Math.max(...profile.map((point) => point[0]));
  const CLOTH_METRES = 0.26;
  for (let at = 0; at < position.count; at++) {
    const [x, y, z] = [position.getX(at), position.getY(at), position.getZ(at)];
    const fold = pleats ? 1 + 0.045 * Math.cos(pleats * Math.atan2(x, z)) : 1;
    position.setXYZ(at, x * fold, y, z * fold);
    uv.setXY(at, uv.getX(at) * Math.round(girth / CLOTH_METRES), y / CLOTH_METRES);
  }
  if (pleats) geometry.computeVertexNormals();
  return geometry;
}
