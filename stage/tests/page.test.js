import assert from "node:assert/strict";
import { test } from "node:test";
import { dancesAndSings, patch } from "./checks.js";
import { boxes } from "./models.js";
import { eventually, folderOf, open, play, save, where } from "./rig.js";

test("the puppet dances with the right hands, and moves its mouth", (test) => dancesAndSings(test));

test("so does a VRM 1.0 in several files", (test) => dancesAndSings(test, "boxes.gltf", boxes()));

test("subtitles follow the singer, the background changes, and the page finds a restarted show", async (test) => {
  const nodes = `tune: Sequencer(beats: 1), words: Lyrics(mode: Step, file: "words.txt")`;
  const folder = folderOf({
    "p.ron": patch(nodes, ["tune -> words"]),
    "words.txt": "さくら さくら",
    ...boxes(),
  });
  const first = await play(test, folder);
  const { page, look } = await open(test, `${first.url}?Background=Green`);
  const reads = (text) =>
    eventually(async () => assert.equal(await page.textContent("#subtitle.shown"), text));
  await reads("さくら さくら");
  const corner = async () => [...(await look()).data.subarray(0, 4)];
  assert.deepEqual(await corner(), [0, 255, 0, 255]);
  await page.keyboard.press("b");
  await eventually(async () => assert.equal((await corner())[3], 0));
  await page.keyboard.press("b");
  await eventually(async () => assert.equal(where(await look(), (pixel) => pixel[3] < 255).length, 0));
  assert.ok(page.url().endsWith("?background=theatre"));

  await first.kill();
  await eventually(async () => assert.equal(await page.textContent("#status"), "Waiting for Bunraku"));
  assert.ok(!(await page.isVisible("#status")), "the audience must not be told");
  save(folder, { "words.txt": "やよいの そらは" });
  await play(test, folder, { port: new URL(first.url).port, avatar: "boxes.gltf" });
  await reads("やよいの そらは");
  await page.waitForSelector("body[data-character=avatar]");
});

test("the puppet stands in for an avatar that the browser cannot draw", async (test) => {
  const folder = folderOf({ "p.ron": patch(""), ...boxes(), "my boxes.bin": "short" });
  const { page } = await open(test, (await play(test, folder, { avatar: "boxes.gltf" })).url);
  assert.equal(await page.getAttribute("body", "data-character"), "puppet");
  assert.match(await page.textContent("#status"), /the puppet stands in/);
});

test("lyrics stay text, and poses between frames are made up", async (test) => {
  const { url } = await play(test, folderOf({ "p.ron": patch("") }));
  const { page, look } = await open(test, `${url}?background=transparent&camera=wide&delay=2000`);
  // The engine sends only kana, so the feed is doctored: a frame every 1.5 s, far to each side in turn.
  const markup = "<img src=x onerror=alert(1)>";
  await page.routeWebSocket(/feed/, (socket) => {
    let last = -1;
    socket.connectToServer().onMessage((text) => {
      const message = JSON.parse(text);
      const count = Math.floor(message.time / 1.5);
      if (count === last) return;
      if (message.type === "frame") {
        last = count;
        message.pose.hips[0] = count % 2 ? 1.5 : -1.5;
        message.lyrics = { sung: markup, coming: "" };
      }
      socket.send(JSON.stringify(message));
    });
  });
  await page.reload();
  await eventually(async () => assert.equal(await page.textContent("#sung"), markup));
  assert.equal(await page.locator("img").count(), 0);
  await page.keyboard.press("s");
  await page.waitForTimeout(500);
  await eventually(async () => {
    const body = where(await look(), (pixel) => pixel[3] > 128);
    assert.ok(body.length > 500 && body.every((place) => Math.abs(place.x - 0.5) < 0.25));
  });
});
