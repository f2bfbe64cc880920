// The tone. The window makes its own in Rust; a browser plays it here, as a loop that needs no timer.

import { inWindow } from "../api/transport";
import { engineLost, status } from "../live/feed";
import { Store } from "../live/store";
import { invokeWindow, windowState } from "./window";

type Note = [hertz: number, seconds: number];

// prettier-ignore
const ALERT: Note[] = [[960, 0.2], [720, 0.2], [960, 0.2], [720, 0.2], [0, 0.7]];
// prettier-ignore
const FAULT: Note[] = [[330, 0.6], [0, 1.4]];

/** Why this desk cannot sound, or null. */
export const soundFault = new Store<string | null>(null);

function play(context: AudioContext, notes: Note[]): AudioBufferSourceNode {
  const rate = context.sampleRate;
  const samples = notes.flatMap(([hertz, seconds]) =>
    Array.from({ length: Math.floor(seconds * rate) }, (_, index) => {
      const time = index / rate;
      const level = Math.min(1, Math.sin((Math.PI * time) / seconds) * 8);
      return 0.5 * level * Math.sin(2 * Math.PI * hertz * time);
    }),
  );
  const buffer = context.createBuffer(1, samples.length, rate);
  buffer.copyToChannel(Float32Array.from(samples), 0);
  const source = new AudioBufferSourceNode(context, { buffer });
  source.connect(context.destination);
  source.start();
  return source;
}

function soundInBrowser(): () => void {
  const context = new AudioContext();
  const showState = (): void =>
    soundFault.set(context.state === "running" ? null : "click anywhere to turn it on");
  context.onstatechange = showState;
  showState();
  for (const gesture of ["pointerdown", "keydown"]) {
    addEventListener(gesture, () => void context.resume());
  }

  let playing: { notes: Note[]; source: AudioBufferSourceNode } | undefined;
  const update = (): void => {
    const notes = engineLost.get() ? FAULT : status.get()?.alarm.sounding ? ALERT : undefined;
    if (notes === playing?.notes) return;
    playing?.source.stop();
    playing = notes && { notes, source: Object.assign(play(context, notes), { loop: true }) };
  };
  engineLost.subscribe(update);
  status.subscribe(update);
  return () => void play(context, ALERT);
}

function soundInWindow(): () => void {
  windowState.subscribe(() => soundFault.set(windowState.get().sound_fault && "check the speaker"));
  return () => invokeWindow("test_tone");
}

export const testTone = inWindow ? soundInWindow() : soundInBrowser();
