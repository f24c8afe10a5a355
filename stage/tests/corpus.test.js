// Other people's avatars.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { dancesAndSings } from "./checks.js";
import { folderOf } from "./rig.js";
import { chunks, faults, transfer } from "./transfer.js";

function avatar(name) {
  assert.ok(process.env.BUNRAKU_CORPUS, "needs the corpus; run `make corpus`");
  return path.join(process.env.BUNRAKU_CORPUS, "avatars", name);
}

// The banana has morphs and no presets.
for (const name of ["cool_loops.vrm", "brunette-t.glb", "cool_banana.vrm"]) {
  test(`${name} dances with the right hands, and moves its mouth`, async (test) => {
    await dancesAndSings(test, avatar(name));
  });
}

/** Lists may have grown and objects gained keys, but all that was there is as it was. */
function assertKept(old, now, place) {
  // A number's seventeenth digit may change as it is read and written.
  if (typeof old === "number") return assert.ok(Math.abs(now - old) <= 1e-15 * Math.abs(old), place);
  if (typeof old !== "object" || old === null) return assert.equal(now, old, place);
  for (const key of Object.keys(old)) assertKept(old[key], now[key], `${place}/${key}`);
}

test("cool_loops.vrm takes the brunette's shapes, stays valid, and sings with them", async (test) => {
  const [folder, original] = [folderOf({}), avatar("cool_loops.vrm")];
  const extended = transfer(folder, avatar("brunette-t.glb"), original, "loops.vrm");
  const known = await faults(original);
  test.diagnostic(`the original's errors and warnings: ${known.join(", ") || "none"}`);
  assert.deepEqual(await faults(extended), known);

  const [old, now] = [original, extended].map(chunks);
  assertKept({ ...old.json, buffers: [] }, now.json, "");
  assert.ok(now.binary.subarray(0, old.binary.length).equals(old.binary));
  const names = now.json.meshes[0].extras.targetNames;
  const groups = now.json.extensions.VRM.blendShapeMaster.blendShapeGroups.slice(8);
  assert.equal(new Set(groups.map((it) => it.name)).size, 52);
  for (const { name, binds } of groups) assert.equal(names[binds[0].index], name);

  // With its own morphs emptied, only the new ones can move the mouth.
  for (const { POSITION } of old.json.meshes[0].primitives[0].targets) {
    const { byteOffset, byteLength } = old.json.bufferViews[old.json.accessors[POSITION].bufferView];
    now.binary.fill(0, byteOffset, byteOffset + byteLength);
  }
  const head = fs.readFileSync(extended).subarray(0, -now.binary.length);
  fs.writeFileSync(extended, Buffer.concat([head, now.binary]));
  await dancesAndSings(test, extended);
});
