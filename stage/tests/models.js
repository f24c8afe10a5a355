// A VRM 1.0 figure of boxes, as a .gltf with its buffer beside it. The corpus has none with a body.

const CORNERS = [0, 1, 2, 3, 4, 5, 6, 7].flatMap((it) => [1, 2, 4].map((bit) => (it & bit ? 0.5 : -0.5)));
const TRIANGLES = [
  0, 2, 1, 1, 2, 3, 4, 5, 6, 5, 7, 6, 0, 1, 4, 1, 5, 4, 2, 6, 3, 3, 6, 7, 0, 4, 2, 2, 4, 6, 1, 3, 5, 3, 7, 5,
];

export function boxes() {
  const [nodes, humanBones] = [[{ children: [] }], {}];
  const add = (parent, node) => (
    nodes[parent].children.push(nodes.length),
    nodes.push({ children: [], ...node }) - 1
  );
  const bone = (parent, name, translation, middle, scale) => {
    const node = add(parent, { name: `n${nodes.length}`, translation });
    humanBones[name] = { node };
    add(node, { mesh: 0, translation: middle, scale });
    return node;
  };
  // Half a person's size, so that it must be scaled.
  const hips = bone(0, "hips", [0, 0.5, 0], [0, 0, 0], [0.14, 0.1, 0.08]);
  const spine = bone(hips, "spine", [0, 0.05, 0], [0, 0.1, 0], [0.14, 0.2, 0.08]);
  const head = bone(spine, "head", [0, 0.22, 0], [0, 0.07, 0], [0.13, 0.14, 0.12]);
  const mouth = add(head, { mesh: 1, translation: [0, 0.04, 0.06], scale: [0.05, 0.004, 0.01] });
  for (const [side, x] of [
    ["left", 1],
    ["right", -1],
  ]) {
    const chain = (from, start, step, size, names) =>
      names.reduce(
        (at, name, index) =>
          bone(
            at,
            side + name,
            index ? step : start,
            step.map((it) => (index < 2 ? it / 2 : 0)),
            index < 2 ? size : [0.04, 0.04, 0.04],
          ),
        from,
      );
    chain(hips, [0.05 * x, -0.03, 0], [0, -0.22, 0], [0.05, 0.22, 0.05], ["UpperLeg", "LowerLeg", "Foot"]);
    chain(spine, [0.09 * x, 0.18, 0], [0.14 * x, 0, 0], [0.14, 0.03, 0.03], ["UpperArm", "LowerArm", "Hand"]);
  }
  const opening = CORNERS.map((it, at) => (at % 3 === 1 ? 12 * it : 0));
  const parts = [new Float32Array(CORNERS), new Float32Array(opening), new Uint32Array(TRIANGLES)];
  const bytes = Buffer.concat(parts.map((it) => Buffer.from(it.buffer)));
  const points = {
    bufferView: 0,
    componentType: 5126,
    count: 8,
    type: "VEC3",
    min: [-0.5, -0.5, -0.5],
    max: [0.5, 0.5, 0.5],
  };
  const box = { attributes: { POSITION: 0 }, indices: 2 };
  const gltf = {
    asset: { version: "2.0" },
    scene: 0,
    scenes: [{ nodes: [0] }],
    nodes,
    meshes: [
      { primitives: [{ ...box, material: 0 }] },
      { primitives: [{ ...box, material: 1, targets: [{ POSITION: 1 }] }] },
    ],
    materials: [1, 0].map((it) => ({
      pbrMetallicRoughness: { baseColorFactor: [it, it, it, 1], metallicFactor: 0 },
    })),
    buffers: [{ uri: "my%20boxes.bin", byteLength: bytes.length }],
    bufferViews: [{ buffer: 0, byteLength: bytes.length }],
    accessors: [
      points,
      { ...points, byteOffset: 96 },
      { bufferView: 0, byteOffset: 192, componentType: 5125, count: 36, type: "SCALAR" },
    ],
    extensionsUsed: ["VRMC_vrm"],
    extensions: {
      VRMC_vrm: {
        specVersion: "1.0",
        meta: { name: "Boxes", authors: ["Bunraku"], licenseUrl: "https://vrm.dev/licenses/1.0/" },
        humanoid: { humanBones },
        expressions: { preset: { aa: { morphTargetBinds: [{ node: mouth, index: 0, weight: 1 }] } } },
      },
    },
  };
  return { "boxes.gltf": JSON.stringify(gltf), "my boxes.bin": bytes };
}
