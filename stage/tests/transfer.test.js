// A glTF that has been given new shapes, as the Khronos validator and three.js read it.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { PNG } from "pngjs";
import { Vector3 } from "three";
import { GLTFLoader } from "three/addons/loaders/GLTFLoader.js";
import { folderOf } from "./rig.js";
import { chunks, faults, transfer } from "./transfer.js";

const SIDE = 6;
const REST = Array.from({ length: SIDE * SIDE }, (_, at) => [(at % SIDE) - 2.5, Math.floor(at / SIDE), 0]);
const CELLS = REST.map((_, at) => at).filter((at) => at % SIDE < SIDE - 1 && at < SIDE * (SIDE - 1));
const TRIANGLES = CELLS.flatMap((at) => [at, at + 1, at + SIDE + 1, at, at + SIDE + 1, at + SIDE]);
const SHAPES = {
  neutral: () => [0, 0, 0],
  jawOpen: ([, y]) => [0, y < 1 ? -0.5 : 0, 0],
  mouthSmile_L: ([x, y]) => (x > 1 && y === 2 ? [0.2, 0.3, 0.4] : [0, 0, 0]),
};
const posed = (shape) => REST.map((rest) => shape(rest).map((it, axis) => it + rest[axis]));

function obj(shape) {
  const faces = CELLS.map((at) => `f ${at + 1} ${at + 2} ${at + SIDE + 2} ${at + SIDE + 1}`);
  return [...posed(shape).map((it) => `v ${it.join(" ")}`), ...faces].join("\n");
}

/**
 * The same sheet as a VRM 1.0 that has only its jaw, with all that an exporter may do: a turned and
 * scaled node, two primitives over one list of vertices, a sparse morph, animated weights, and files beside it.
 */
function sheet() {
  const [files, buffers, bufferViews] = [{}, [], []];
  const view = (array) => {
    const uri = `part ${buffers.length}.bin`;
    files[uri] = Buffer.from(array.buffer);
    buffers.push({ uri: encodeURI(uri), byteLength: array.byteLength });
    return bufferViews.push({ buffer: buffers.length - 1, byteLength: array.byteLength }) - 1;
  };
  const floats = (type, count, numbers) => ({
    bufferView: view(new Float32Array(numbers)),
    componentType: 5126,
    type,
    count,
  });
  const indices = (numbers) => ({
    bufferView: view(new Uint16Array(numbers)),
    componentType: 5123,
    type: "SCALAR",
    count: numbers.length,
  });
  const repeated = (count, vector) => Array(count).fill(vector).flat();
  // The node doubles these, and turns Z down to Y.
  const local = REST.flatMap(([x, y]) => [x / 2, 0, -y / 2]);
  const sparse = {
    count: SIDE,
    indices: { bufferView: view(new Uint8Array([0, 1, 2, 3, 4, 5])), componentType: 5121 },
    values: { bufferView: view(new Float32Array(repeated(SIDE, [0, 0, 0.25]))) },
  };
  const accessors = [
    { ...floats("VEC3", REST.length, local), min: [-1.25, 0, -2.5], max: [1.25, 0, 0] },
    floats("VEC3", REST.length, repeated(REST.length, [0, 1, 0])),
    { componentType: 5126, type: "VEC3", count: REST.length, sparse, min: [0, 0, 0], max: [0, 0, 0.25] },
    floats("VEC3", REST.length, repeated(REST.length, [0, 0, 0])),
    indices(TRIANGLES.slice(0, 60)),
    indices(TRIANGLES.slice(60)),
    { ...floats("SCALAR", 2, [0, 1]), min: [0], max: [1] },
    floats("SCALAR", 2, [0.25, 0.75]),
  ];
  const primitive = { attributes: { POSITION: 0, NORMAL: 1 }, targets: [{ POSITION: 2, NORMAL: 3 }] };
  const gltf = {
    asset: { version: "2.0" },
    scene: 0,
    scenes: [{ nodes: [0] }],
    nodes: [{ mesh: 0, weights: [0], scale: [2, 2, 2], rotation: [Math.SQRT1_2, 0, 0, Math.SQRT1_2] }],
    meshes: [
      {
        primitives: [4, 5].map((indices) => ({ ...primitive, indices })),
        weights: [0],
        extras: { targetNames: ["JawOpen"] },
      },
    ],
    animations: [
      {
        channels: [{ sampler: 0, target: { node: 0, path: "weights" } }],
        samplers: [{ input: 6, output: 7 }],
      },
    ],
    images: [{ uri: "skin.png" }],
    extensionsUsed: ["VRMC_vrm"],
    extensions: { VRMC_vrm: { specVersion: "1.0" } },
    ...{ accessors, buffers, bufferViews },
  };
  const skin = PNG.sync.write(new PNG({ width: 2, height: 2 }));
  return { ...files, "skin.png": skin, "sheet.gltf": JSON.stringify(gltf) };
}

test("a glTF gains a shape and stays valid, wherever its copy goes", async () => {
  const objs = Object.entries(SHAPES).map(([name, shape]) => [`${name}.obj`, obj(shape)]);
  const [source, target] = [Object.fromEntries(objs), sheet()].map((it) => folderOf(it));
  const [folder, original] = [folderOf({}), path.join(target, "sheet.gltf")];
  assert.deepEqual(await faults(original), []);
  const [text, binary] = ["顔 2.gltf", "copy.glb"].map((it) => transfer(folder, source, original, it));
  assert.deepEqual([await faults(text), await faults(binary)], [[], []]);
  assert.deepEqual(chunks(binary).json.extensions.VRMC_vrm.expressions.custom, {
    mouthSmileLeft: { morphTargetBinds: [{ node: 0, index: 1, weight: 1 }] },
  });

  const bytes = new Uint8Array(fs.readFileSync(binary));
  const { scene, animations } = await new GLTFLoader().parseAsync(bytes.buffer, "");
  assert.deepEqual([...animations[0].tracks[0].values], [0.25, 0, 0.75, 0]);
  scene.updateMatrixWorld(true);
  const meshes = scene.getObjectsByProperty("isMesh", true);
  assert.equal(meshes.length, 2);
  for (const mesh of meshes) {
    assert.deepEqual(mesh.morphTargetDictionary, { JawOpen: 0, mouthSmileLeft: 1 });
    [SHAPES.jawOpen, SHAPES.mouthSmile_L].forEach((shape, shown) => {
      mesh.morphTargetInfluences = [0, 1].map((it) => Number(it === shown));
      posed(shape).forEach((wanted, at) => {
        const place = mesh.localToWorld(mesh.getVertexPosition(at, new Vector3()));
        assert.ok(place.distanceTo(new Vector3(...wanted)) < 1e-4, `${place.toArray()} for ${wanted}`);
      });
    });
    // The surface below the raised corner of the mouth now faces down, which the node calls +Z.
    assert.ok(mesh.geometry.morphAttributes.normal[1].getZ(SIDE + 5) > 0.1);
  }
});
