// The real binary and a headless Chromium.

import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { after, before } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { chromium } from "playwright-core";
import { PNG } from "pngjs";

const BINARY = path.resolve(process.env.CARGO_TARGET_DIR ?? "../target", "debug/bunraku");
const PATIENCE_MS = 90_000;

function findChromium() {
  const names = ["chromium", "chromium-browser", "google-chrome"];
  const paths = process.env.PATH.split(path.delimiter).flatMap((it) =>
    names.map((name) => path.join(it, name)),
  );
  const found = process.env.CHROMIUM ?? paths.find((it) => fs.existsSync(it));
  if (!found) throw new Error("needs Chromium on the PATH, or named by CHROMIUM");
  return found;
}

let browser;
before(async () => {
  const args = ["--enable-unsafe-swiftshader", "--disable-quic"];
  browser = await chromium.launch({ executablePath: findChromium(), args });
});
after(() => browser?.close());

/** Tries until it throws no more, however busy the machine. */
export async function eventually(attempt) {
  const deadline = Date.now() + PATIENCE_MS;
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await sleep(100);
    }
  }
}

// A show writes its journal until its test has ended it, so its folder must outlast the test.
const folders = [];
after(() => folders.forEach((folder) => fs.rmSync(folder, { recursive: true })));

/** A scratch folder with these files. */
export function folderOf(files) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "文楽 stage"));
  folders.push(folder);
  save(folder, files);
  return folder;
}

export function save(folder, files) {
  for (const [name, content] of Object.entries(files)) fs.writeFileSync(path.join(folder, name), content);
}

/** Plays `p.ron` silently until the test ends. */
export async function play(test, folder, { port = 0, avatar } = {}) {
  const args = [
    "run",
    "p.ron",
    "--host",
    "none",
    "--stage",
    String(port),
    ...(avatar ? ["--avatar", avatar] : []),
  ];
  const env = {
    ...process.env,
    JACK_DEFAULT_SERVER: "bunraku-nobody",
    JACK_NO_START_SERVER: "1",
    XDG_STATE_HOME: path.join(folder, ".state"),
  };
  const child = spawn(BINARY, args, { cwd: folder, env });
  const ended = once(child, "close");
  const kill = () => (child.kill("SIGKILL"), ended);
  test.after(kill);
  let said = "";
  const url = await new Promise((resolve, reject) => {
    const hear = (text) => {
      const found = /stage page is at (\S+)\n/.exec((said += text));
      if (found) resolve(found[1]);
    };
    [child.stdout, child.stderr].forEach((stream) => stream.on("data", hear));
    ended.then(() => reject(new Error(said)), reject);
  });
  return { url, kill };
}

/** Also gathers the page's errors, and all that it asks for. */
export async function open(test, url, viewport = { width: 400, height: 400 }) {
  const page = await browser.newPage({ viewport });
  test.after(() => page.close());
  page.setDefaultTimeout(PATIENCE_MS);
  const [errors, requests] = [[], []];
  page.on("pageerror", (error) => errors.push(String(error)));
  page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
  page.on("request", (request) => requests.push(request.url()));
  await page.goto(url);
  await page.waitForSelector("body[data-character]");
  const look = async () => PNG.sync.read(await page.screenshot({ omitBackground: true }));
  return { page, errors, requests, look };
}

/** The places of the pixels that pass a test, from 0 to 1 across and down. */
export function where(picture, passes) {
  const places = [];
  for (let at = 0; at < picture.data.length / 4; at++) {
    if (passes(picture.data.subarray(4 * at, 4 * at + 4), at)) {
      places.push({
        x: (at % picture.width) / picture.width,
        y: Math.floor(at / picture.width) / picture.height,
      });
    }
  }
  return places;
}
