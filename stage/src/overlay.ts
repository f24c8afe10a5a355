// The subtitles, and the operator's notes, which the audience does not see unless the mouse moves.

import type { Frame } from "./messages";
import type { Settings } from "./settings";

const SUBTITLE_SECONDS = 3;
const ATTENDED_MS = 3000;

export function element(id: string): HTMLElement {
  return document.getElementById(id)!;
}

export class Subtitles {
  private text = "";
  private changedSeconds = -Infinity;

  show(lyrics: Frame["lyrics"], isWanted: boolean, nowSeconds: number): void {
    const text = lyrics ? `${lyrics.sung}\n${lyrics.coming}` : "";
    if (lyrics && text !== this.text) {
      element("sung").textContent = lyrics.sung;
      element("coming").textContent = lyrics.coming;
      this.changedSeconds = nowSeconds;
    }
    this.text = text;
    element("subtitle").classList.toggle(
      "shown",
      isWanted && nowSeconds < this.changedSeconds + SUBTITLE_SECONDS,
    );
  }
}

export class Desk {
  private timer = 0;

  constructor(private readonly settings: Settings) {
    addEventListener("pointermove", () => this.attend());
    addEventListener("dblclick", toggleFullScreen);
    addEventListener("keydown", (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      if (event.key.toLowerCase() === "f") toggleFullScreen();
      settings.press(event.key.toLowerCase());
      element("keys").textContent = settings.describe();
    });
    if (settings.faults.length > 0) this.attend();
  }

  tell(status: string): void {
    element("status").textContent = [status, ...this.settings.faults].join("\n");
  }

  attend(): void {
    element("keys").textContent = this.settings.describe();
    document.body.classList.add("attended");
    clearTimeout(this.timer);
    this.timer = setTimeout(() => document.body.classList.remove("attended"), ATTENDED_MS);
  }
}

function toggleFullScreen(): void {
  void (document.fullscreenElement
    ? document.exitFullscreen()
    : document.documentElement.requestFullscreen());
}
