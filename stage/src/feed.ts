// The connection to the engine, which is made again for as long as the page is open.

import { type Cast, type Frame, VERSION } from "./messages";

const RETRY_MS = 500;
/** A pulled cable closes nothing, so silence counts as a loss too. */
const SILENCE_MS = 4000;

export interface Listener {
  cast(cast: Cast): void;
  frame(frame: Frame): void;
  lost(): void;
}

export function follow(listener: Listener): void {
  const socket = new WebSocket(`ws://${location.host}/feed`);
  let hasSpoken = false;
  // Asked twice, since after a stall of our own the messages are waiting behind the timer.
  let silences = 0;
  const watchdog = setInterval(() => {
    silences = hasSpoken ? 0 : silences + 1;
    hasSpoken = false;
    if (silences >= 2) giveUp();
  }, SILENCE_MS / 2);

  function giveUp(): void {
    clearInterval(watchdog);
    socket.onmessage = socket.onclose = null;
    socket.close();
    listener.lost();
    setTimeout(() => follow(listener), RETRY_MS);
  }

  socket.onclose = giveUp;
  socket.onmessage = (event: MessageEvent<string>) => {
    hasSpoken = true;
    const message = JSON.parse(event.data) as Cast | Frame;
    if (message.type === "frame") listener.frame(message);
    else if (message.version === VERSION) listener.cast(message);
    else location.reload();
  };
}
