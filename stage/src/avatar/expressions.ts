// Finds the best that an avatar has to make a face with.

import type { VRMExpressionManager } from "@pixiv/three-vrm";
import type { Mesh, Object3D } from "three";
import type { Face } from "../messages";

type Setter = (weight: number) => void;

/** VRM's presets, then the names of VRChat, Oculus, VRoid and MikuMikuDance. */
const VOWELS = [
  ["aa", "vrc_v_aa", "viseme_aa", "Fcl_MTH_A", "あ", "a"],
  ["ih", "vrc_v_ih", "viseme_I", "Fcl_MTH_I", "い", "i"],
  ["ou", "vrc_v_ou", "viseme_U", "Fcl_MTH_U", "う", "u"],
  ["ee", "vrc_v_ee", "vrc_v_e", "viseme_E", "Fcl_MTH_E", "え", "e"],
  ["oh", "vrc_v_oh", "viseme_O", "Fcl_MTH_O", "お", "o"],
];
const EMOTIONS = ["happy", "sad", "angry"];
const BLINK = ["blink", "vrc_blink", "eyesClosed", "Fcl_EYE_Close", "まばたき"];
/** At full strength an emotion's preset would take over the eyes and the mouth. */
const EMOTION_SHARE = 0.5;

/** Exporters put a node's name first, and differ in case and punctuation. */
function key(name: string): string {
  const own = name.toLowerCase().replace(/^blendshape\d*\./, "");
  return own
    .replace(/[_.]l$/, "left")
    .replace(/[_.]r$/, "right")
    .replace(/[_.\s]/g, "");
}

export function expressions(
  scene: Object3D,
  manager: VRMExpressionManager | undefined,
  shapes: string[],
): (face: Face) => void {
  const morphs = new Map<string, Setter[]>();
  scene.traverse((object) => {
    const { morphTargetDictionary = {}, morphTargetInfluences = [] } = object as Mesh;
    for (const [name, index] of Object.entries(morphTargetDictionary)) {
      const set: Setter = (weight) => (morphTargetInfluences[index] = weight);
      morphs.set(key(name), [...(morphs.get(key(name)) ?? []), set]);
    }
  });
  const presets = (manager?.expressions ?? []).filter((it) => it.binds.length > 0);
  const find = (...names: string[]): Setter[] | undefined => {
    const preset = presets.find((it) => names.map(key).includes(key(it.expressionName)));
    if (preset) return [(weight) => (preset.weight = weight)];
    return names.map((name) => morphs.get(key(name))).find((found) => found);
  };

  const drives: [Setter[] | undefined, (face: Face) => number][] = [];
  // Presets fill in only for the parts of the face that ARKit's shapes do not reach.
  shapes.forEach((name, at) => {
    if (find("jawOpen") || !/^(jaw|mouth)/.test(name)) drives.push([find(name), (face) => face.weights[at]]);
  });
  if (!find("jawOpen")) {
    VOWELS.forEach((names, at) => drives.push([find(...names), (face) => face.vowels[at]]));
  }
  if (!find("browInnerUp")) {
    EMOTIONS.forEach((name, at) => drives.push([find(name), (face) => face.emotions[at] * EMOTION_SHARE]));
  }
  if (!find("eyeBlinkLeft")) {
    const [left, right] = ["eyeBlinkLeft", "eyeBlinkRight"].map((name) => shapes.indexOf(name));
    if (find("blinkLeft") && find("blinkRight")) {
      drives.push(
        [find("blinkLeft"), (face) => face.weights[left]],
        [find("blinkRight"), (face) => face.weights[right]],
      );
    } else {
      drives.push([find(...BLINK), (face) => (face.weights[left] + face.weights[right]) / 2]);
    }
  }
  const drive = (face: Face): void =>
    drives.forEach(([setters, weight]) => setters?.forEach((set) => set(weight(face))));
  return (face) => {
    drive(face);
    manager?.update();
    // That has cleared each morph that any preset uses, even one that is set directly.
    drive(face);
  };
}
