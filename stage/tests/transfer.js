// `bunraku-studio face transfer`, and the Khronos validator's verdict on what it writes.

import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import validator from "gltf-validator";

const STUDIO = path.resolve(process.env.CARGO_TARGET_DIR ?? "../target", "debug/bunraku-studio");

export function transfer(folder, source, target, output) {
  const args = ["face", "transfer", "--source", source, "--target", target, "-o", output];
  execFileSync(STUDIO, args, { cwd: folder });
  return path.join(folder, output);
}

/** Each error and warning, with its place. */
export async function faults(file) {
  const read = (uri) => new Uint8Array(fs.readFileSync(path.resolve(path.dirname(file), uri)));
  const { issues } = await validator.validateBytes(read(file), {
    maxIssues: 0,
    externalResourceFunction: async (uri) => read(decodeURIComponent(uri)),
  });
  return issues.messages.filter((it) => it.severity <= 1).map((it) => `${it.code} ${it.pointer}`);
}

/** The JSON and the binary chunk of a GLB. */
export function chunks(file) {
  const bytes = fs.readFileSync(file);
  const end = 20 + bytes.readUInt32LE(12);
  return { json: JSON.parse(bytes.subarray(20, end)), binary: bytes.subarray(end + 8) };
}
