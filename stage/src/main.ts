import { PCFSoftShadowMap, Scene, WebGLRenderer } from "three";
import { loadAvatar } from "./avatar";
import { Cameraman } from "./camera";
import type { Character } from "./character";
import { follow } from "./feed";
import type { Cast } from "./messages";
import { Desk, element, Subtitles } from "./overlay";
import { makePuppet } from "./puppet";
import { Settings } from "./settings";
import "./style.css";
import { Theatre } from "./theatre";
import { Timeline } from "./timeline";

/** Springs must not be given the whole of a pause. */
const LONGEST_STEP_SECONDS = 0.1;

const settings = new Settings();
const desk = new Desk(settings);
const scene = new Scene();
const timeline = new Timeline();
let character: Character | undefined;
/** Who is on the stage or on the way there, and why not the avatar, if it failed. */
let billed: { id: string; fault?: string } | undefined;

async function bringOn(cast: Cast): Promise<void> {
  const id = cast.avatar?.id ?? "puppet";
  if (billed?.id !== id || billed.fault) {
    const bill: typeof billed = (billed = { id });
    let next: Character | undefined;
    try {
      if (cast.avatar) next = await loadAvatar(cast, cast.avatar);
    } catch (error) {
      bill.fault = `The avatar cannot be shown, so the puppet stands in: ${String(error)}`;
    }
    if (billed !== bill) return next?.dispose();
    character?.root.removeFromParent();
    character?.dispose();
    character = next ?? makePuppet(cast);
    scene.add(character.root);
    document.body.dataset.character = next ? "avatar" : "puppet";
    if (bill.fault) desk.attend();
  }
  desk.tell(billed.fault ?? "Connected");
}

function perform(renderer: WebGLRenderer): void {
  const [theatre, cameraman, subtitles] = [new Theatre(scene), new Cameraman(), new Subtitles()];
  const fit = (): void => {
    renderer.setPixelRatio(Math.min(devicePixelRatio, 2));
    renderer.setSize(innerWidth, innerHeight, false);
    cameraman.camera.aspect = innerWidth / Math.max(innerHeight, 1);
    cameraman.camera.updateProjectionMatrix();
  };
  fit();
  addEventListener("resize", fit);
  renderer.shadowMap.type = PCFSoftShadowMap;
  renderer.shadowMap.enabled = true;

  let lastSeconds = 0;
  renderer.setAnimationLoop((nowMs) => {
    const nowSeconds = nowMs / 1000;
    const elapsedSeconds = Math.max(0, nowSeconds - lastSeconds);
    lastSeconds = nowSeconds;
    const frame = timeline.at(nowSeconds - settings.delayMs / 1000);
    if (character) character.root.visible = frame !== undefined;
    if (frame && character) {
      character.show(frame, Math.min(elapsedSeconds, LONGEST_STEP_SECONDS));
      cameraman.follow(settings.camera, character, frame, elapsedSeconds);
    }
    subtitles.show(frame?.lyrics ?? null, settings.subtitles === "on", nowSeconds);
    theatre.show(settings.background, frame);
    renderer.render(scene, cameraman.camera);
  });
}

try {
  perform(new WebGLRenderer({ canvas: element("stage"), antialias: true, alpha: true }));
  follow({
    cast: (cast) => void bringOn(cast),
    frame: (frame) => timeline.add(frame, performance.now() / 1000),
    lost: () => desk.tell("Waiting for Bunraku"),
  });
} catch (error) {
  desk.tell(`This browser cannot draw the stage, which needs WebGL 2: ${String(error)}`);
  document.body.classList.add("attended");
}
