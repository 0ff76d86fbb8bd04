// Judges the aligner from its output. Two tones from broadside pass through one oscillator in each channel, so the
// difference of their phases, against the same in another channel, is that channel's delay and nothing else.
import { type Horn, type Scene, skyStream, type Source } from '../../../../hil/sky/index.js';
import { alignClocks } from '../../../../host/capture/clocks/align.js';
import type { SampleStream } from '../../../../host/capture/stream.js';

const CENTRE_HZ = 1255e6;
/** In cycles a sample. */
const TONES = [-0.3, 0.11];
const BLOCK = 256;
const TAPER = Float64Array.from({ length: BLOCK }, (_, n) => Math.sin((Math.PI * n) / BLOCK) ** 4);

export const horns = (startsS: number[], ppms: number[], offsetsHz = [41e3, -63e3, 12e3, 88e3]): Horn[] =>
  startsS.map((startS, n) => ({ offsetHz: offsetsHz[n], clock: { startS, ppm: ppms[n] } }));

/** A carrier of 5/12 of the rate, as a 1 MBd one is at 2.4 MS/s, beside the two tones. */
export function dongleScene(
  horns: Horn[],
  durationS: number,
  more: Partial<Scene> & { snrDb?: number } = {},
): Scene {
  const { sampleRateHz = 2.4e6, snrDb = 0 } = more;
  const tones = TONES.map((at): Source => ({
    kind: 'tone',
    frequencyHz: CENTRE_HZ + at * sampleRateHz,
    cn0DbHz: 10 * Math.log10(sampleRateHz) + 10,
  }));
  const carrier: Source = {
    name: 'carrier',
    kind: 'qpsk',
    frequencyHz: CENTRE_HZ - 0.08 * sampleRateHz,
    symbolRate: sampleRateHz / 2.4,
    snrDb,
  };
  const frames = Math.round(durationS * sampleRateHz);
  return {
    datatype: 'cu8',
    sampleRateHz,
    frequencyHz: CENTRE_HZ,
    frames,
    horns,
    sources: [carrier, ...tones],
    ...more,
  };
}

export interface Window {
  timeS: number;
  /** Each channel's delay against `against`, in samples, within ±1.2; null where either is silent. */
  errors: (number | null)[];
  silent: boolean[];
}

function toneDifference(
  samples: Float32Array,
  frames: number,
  channels: number,
  channel: number,
  offset: number,
) {
  const [low, high] = TONES.map((at) => {
    const turn = -2 * Math.PI * (at + offset);
    return [Math.cos, Math.sin].map((part) => TAPER.map((weight, n) => weight * part(turn * n)));
  });
  let [re, im, silent] = [0, 0, false];
  for (let start = 0; start + BLOCK <= frames; start += BLOCK) {
    let [ar, ai, br, bi] = [0, 0, 0, 0];
    for (let n = 0, at = 2 * (start * channels + channel); n < BLOCK; n++, at += 2 * channels) {
      ar += samples[at] * low[0][n] - samples[at + 1] * low[1][n];
      ai += samples[at] * low[1][n] + samples[at + 1] * low[0][n];
      br += samples[at] * high[0][n] - samples[at + 1] * high[1][n];
      bi += samples[at] * high[1][n] + samples[at + 1] * high[0][n];
    }
    silent ||= ar === 0 && ai === 0;
    const turn = -2 * Math.PI * (TONES[1] - TONES[0]) * start;
    const [pr, pi] = [br * ar + bi * ai, bi * ar - br * ai];
    re += pr * Math.cos(turn) - pi * Math.sin(turn);
    im += pr * Math.sin(turn) + pi * Math.cos(turn);
  }
  return { rad: Math.atan2(im, re), silent };
}

/** Reads a whole aligned stream of the scene. Only every `every`th window of 8192 frames is measured. */
export async function measure(stream: SampleStream, scene: Scene, { against = 0, every = 1 } = {}) {
  const { channels } = stream.format;
  const size = 8192;
  const lastStartS = Math.max(...scene.horns.map(({ clock }) => clock?.startS ?? 0));
  const samples = new Float32Array(2 * channels * size);
  const bytes = new Uint8Array(samples.buffer);
  const windows: Window[] = [];
  const others: { kind: string; at: number }[] = [];
  let frames = 0;
  for (let filled = 0, index = 0; ;) {
    const result = await stream.read(bytes.subarray(8 * channels * filled));
    if (result.kind === 'end') return { windows, frames, others };
    if (result.kind !== 'samples') {
      others.push({ ...result, at: frames });
      filled = 0;
    } else filled += result.frames;
    if (result.kind !== 'break') frames += result.frames;
    if (filled < size) continue;
    filled = 0;
    if (index++ % every !== 0) continue;
    const timeS = frames / scene.sampleRateHz;
    const measured = scene.horns.map(({ offsetHz = 0, driftHzPerS = 0, clock }, channel) => {
      const nowHz = offsetHz + driftHzPerS * (timeS + lastStartS - (clock?.startS ?? 0));
      return toneDifference(samples, size, channels, channel, nowHz / scene.sampleRateHz);
    });
    const errors = measured.map(({ rad, silent }) => {
      const apart = measured[against].rad - rad;
      return silent || measured[against].silent
        ? null
        : Math.atan2(Math.sin(apart), Math.cos(apart)) / (2 * Math.PI * (TONES[1] - TONES[0]));
    });
    windows.push({ timeS, errors, silent: measured.map(({ silent }) => silent) });
  }
}

export async function align(scene: Scene, options?: Parameters<typeof measure>[2]) {
  const warnings: string[] = [];
  const stream = alignClocks(skyStream(scene), 0, (warning) => warnings.push(warning));
  const measured = await measure(stream, scene, options);
  const worst = Math.max(
    ...measured.windows.map(({ errors }) => Math.max(...errors.map((error) => Math.abs(error ?? 0)))),
  );
  const silentS = scene.horns.map(
    (_, channel) =>
      (measured.windows.filter(({ silent }) => silent[channel]).length * (options?.every ?? 1) * 8192) /
      scene.sampleRateHz,
  );
  return { ...measured, worst, silentS, warnings, clocks: stream.clocks! };
}
