// What every character must do, judged from screenshots alone.

import assert from "node:assert/strict";
import { eventually, folderOf, open, play, save, where } from "./rig.js";

/** A dancer who holds one arm up and the other down, and whose legs stand still. */
function signal(raised) {
  const joint = (name, offset, inside) =>
    `JOINT ${name} { OFFSET ${offset} CHANNELS 3 Zrotation Xrotation Yrotation\n${inside} }\n`;
  const end = "End Site { OFFSET 0 0 5 }";
  const leg = (side, x) =>
    joint(
      `${side}UpLeg`,
      `${9 * x} -5 0`,
      joint(`${side}Leg`, "0 -42 0", joint(`${side}Foot`, "0 -42 0", end)),
    );
  const arm = (side, x) =>
    joint(
      `${side}Arm`,
      `${17 * x} 34 0`,
      joint(`${side}ForeArm`, `${27 * x} 0 0`, joint(`${side}Hand`, `${25 * x} 0 0`, end)),
    );
  const trunk = joint("Spine", "0 10 0", joint("Head", "0 48 0", end) + arm("Left", 1) + arm("Right", -1));
  const lift = { left: [25, 80], right: [-80, -25] }[raised];
  const frame = [
    "0 95 0",
    ...Array(9).fill("0 0 0"),
    ...lift.flatMap((it) => [`${it} 0 0`, "0 0 0", "0 0 0"]),
  ].join(" ");
  const root =
    "ROOT Hips { OFFSET 0 0 0 CHANNELS 6 Xposition Yposition Zposition Zrotation Xrotation Yrotation\n";
  const motion = `MOTION\nFrames: 60\nFrame Time: 0.05\n${`${frame}\n`.repeat(60)}`;
  return `HIERARCHY\n${root}${leg("Left", 1)}${leg("Right", -1)}${trunk}}\n${motion}`;
}

export const patch = (nodes, wires = []) =>
  `Patch(version: 1, nodes: { ${nodes} }, wires: ${JSON.stringify(wires)})`;

const isDrawn = (pixel) => pixel[3] > 128;
const mean = (places, axis) => places.reduce((sum, place) => sum + place[axis], 0) / places.length;
const changes = (a, b) =>
  where(a, (pixel, at) => pixel.some((it, channel) => Math.abs(it - b.data[4 * at + channel]) > 40));

/** Two screenshots running that are the same. */
function stillness(look) {
  return eventually(async () => {
    const [first, second] = [await look(), await look()];
    assert.ok(where(second, isDrawn).length > 2000 && changes(first, second).length < 5);
    return second;
  });
}

export async function dancesAndSings(test, avatar, files = {}) {
  const holding = (clip) => patch(`deck: DanceDeck(clips: ["${clip}"])`);
  const clips = { "left.bvh": signal("left"), "right.bvh": signal("right") };
  const folder = folderOf({ "p.ron": holding("left.bvh"), ...clips, ...files });
  const { url } = await play(test, folder, { avatar });
  const { page, look, errors, requests } = await open(test, `${url}?background=transparent&subtitles=off`);
  assert.equal(await page.getAttribute("body", "data-character"), avatar ? "avatar" : "puppet");

  // It faces us, so its left hand reaches towards the right of the screen, and high.
  for (const [side, sign] of [
    ["left", 1],
    ["right", -1],
  ]) {
    save(folder, { "p.ron": holding(`${side}.bvh`) });
    await eventually(async () => {
      const body = where(await look(), isDrawn);
      const reach = body.map((place) => sign * (place.x - 0.5));
      const [farthest, other] = [Math.max(...reach), -Math.min(...reach)];
      const hand = body.filter((_, at) => reach[at] > farthest - 0.02);
      assert.ok(
        farthest > other + 0.04 && mean(hand, "y") < mean(body, "y"),
        `${side}: ${farthest} ${other}`,
      );
    });
  }

  save(folder, { "p.ron": holding("disco") });
  for (let step = 0; step < 3; step++) {
    const before = await look();
    await eventually(async () => assert.ok(changes(before, await look()).length > 1000));
  }

  // All else is held still, so whatever changes is the mouth. A back would show nothing.
  const singing = (isOn) =>
    patch(
      `note: Sequencer(beats: 256, gate: 1, steps: "C4", playing: ${isOn}), words: Lyrics(mode: Step), singer: Singer(),
       face: Face(intensity: 0, blinks: 0, life: 0)`,
      ["note -> words -> singer -> face", "words -> face"],
    );
  save(folder, { "p.ron": singing(false) });
  await page.keyboard.press("4");
  await page.waitForTimeout(3000);
  const shut = await stillness(look);
  save(folder, { "p.ron": singing(true) });
  await eventually(async () => {
    const mouth = changes(shut, await look());
    const spread = Math.max(...mouth.map((it) => it.x)) - Math.min(...mouth.map((it) => it.x));
    assert.ok(
      mouth.length > 60 && spread < 0.45 && Math.abs(mean(mouth, "x") - 0.5) < 0.05,
      `${mouth.length} ${spread}`,
    );
  });

  assert.deepEqual(errors, []);
  assert.deepEqual(
    requests.filter((it) => !it.startsWith(url) && !/^(blob|data):/.test(it)),
    [],
  );
}
