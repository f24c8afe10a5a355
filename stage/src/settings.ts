// What the operator chooses. It lives in the address, so a bookmark or OBS keeps it.

const SHOTS = ["full", "wide", "upper", "face", "orbit", "auto"] as const;
const BACKGROUNDS = ["theatre", "green", "transparent"] as const;
const SWITCH = ["on", "off"] as const;
/** Two frames, so that the next has usually come. */
const USUAL_DELAY_MS = 35;
const MAX_DELAY_MS = 2000;

export type Shot = (typeof SHOTS)[number];
export type Background = (typeof BACKGROUNDS)[number];

export class Settings {
  /** What was wrong with the address. */
  readonly faults: string[] = [];
  private readonly query = new URLSearchParams(location.search.toLowerCase());
  camera = this.choice("camera", SHOTS);
  background = this.choice("background", BACKGROUNDS);
  subtitles = this.choice("subtitles", SWITCH);
  delayMs = this.delay();

  private choice<T extends string>(name: string, choices: readonly T[]): T {
    const written = this.query.get(name) ?? choices[0];
    const found = choices.find((choice) => choice === written);
    if (!found) this.faults.push(`${name} cannot be "${written}"; the choices are ${choices.join(", ")}`);
    return found ?? choices[0];
  }

  private delay(): number {
    const written = Number(this.query.get("delay") ?? USUAL_DELAY_MS);
    if (written >= 0 && written <= MAX_DELAY_MS) return written;
    this.faults.push(`delay must be from 0 to ${MAX_DELAY_MS} ms`);
    return USUAL_DELAY_MS;
  }

  press(key: string): void {
    const after = <T>(choices: readonly T[], now: T): T =>
      choices[(choices.indexOf(now) + 1) % choices.length];
    const shot = SHOTS[Number(key) - 1] as Shot | undefined;
    if (shot) this.query.set("camera", (this.camera = shot));
    else if (key === "b")
      this.query.set("background", (this.background = after(BACKGROUNDS, this.background)));
    else if (key === "s") this.query.set("subtitles", (this.subtitles = after(SWITCH, this.subtitles)));
    else return;
    history.replaceState(null, "", `?${this.query.toString()}`);
  }

  describe(): string {
    return [
      `1 to ${SHOTS.length}: camera (${this.camera})`,
      `b: background (${this.background})`,
      `s: subtitles (${this.subtitles})`,
      "f: full screen",
    ].join("\n");
  }
}
