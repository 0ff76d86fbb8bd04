// The thesis's experiments, repeated on its modelled array and measured from the beams' samples.
import { channelBeam, steeredBeam } from '../../host/array/steering.js';
import { calibrate } from '../../host/calibration/calibrate.js';
import type { SampleStream } from '../../host/capture/stream.js';
import type { ArraySettings } from '../../host/engine/types.js';
import { mean } from '../../host/dsp/statistics.js';
import { radToDeg, SPEED_OF_LIGHT_M_PER_S } from '../../host/base/units.js';
import { collect } from '../measure/collect.js';
import { around, bandPower, measureTone, phasorAt, spectrum, toDb, type Signal } from '../measure/index.js';
import {
  pilot,
  recordScene,
  THESIS_BAND,
  THESIS_OFFSETS_HZ,
  THESIS_PILOT_HZ,
  thesisHorns,
  thesisScene,
} from '../sky/index.js';

export const SETTINGS: ArraySettings = { band: THESIS_BAND, pilot: THESIS_PILOT_HZ, reference: 1 };
export const PILOT_DB_HZ = 100;
/** Every figure is taken on this tone: the pilot's own phases are set straight by the tracking itself. */
export const TONE_HZ = 11_773.9e6;
const TONE_DB_HZ = 90;
const FRAMES = 2 ** 19;
const PHASE_NOISE_DBC = -80;
const GAINS_DB = [-1, 0, 1.5, -2];
const HORNS = GAINS_DB.length;
const SPACING_M = 0.1;
/** Holds the tone wherever an oscillator has put it. */
const TONE_REACH_HZ = 500e3;
const NOISE_REACH_HZ = 5e6;
/** The sweep has this many beams from one null to the next, and ends on the third. */
const STEPS_PER_NULL = 10;
const STEPS = 3 * STEPS_PER_NULL;
/** The main lobe is compared down to about 20 dB under its peak. */
const MAIN_LOBE_STEPS = STEPS_PER_NULL - 1;

export interface ThesisFigures {
  durationS: number;
  channels: {
    modelledOffsetHz: number;
    frequencyOffsetHz: number | null;
    gainDb: number | null;
    cn0DbHz: number | null;
  }[];
  /** Each against the mean horn. */
  gainBeforeDb: number;
  gainAfterDb: number;
  snrGainDb: number;
  /** Against the peak. `predictedDb` is the thesis's equation 31, and is null in an exact null. */
  pattern: { angleDeg: number; powerDb: number; predictedDb: number | null }[];
  mainLobeErrorDb: number;
  /** The shallower side of each. */
  nulls: { angleDeg: number; depthDb: number }[];
}

/** The tone's power and C/N0 in each signal; the power as a ratio. */
function toneIn(signal: Signal): { power: number; cn0DbHz: number } {
  const measured = spectrum(signal, 1024);
  const { cn0DbHz } = measureTone(measured, TONE_HZ, { widthHz: TONE_REACH_HZ, noiseHz: NOISE_REACH_HZ });
  return { power: bandPower(measured, around(TONE_HZ, TONE_REACH_HZ)), cn0DbHz };
}

/** The power of the plain sum over that of its mean part, and the parts' mean C/N0. */
async function sumAndHorns(
  stream: SampleStream,
  settings: ArraySettings,
): Promise<{ gainDb: number; sumCn0DbHz: number; hornCn0DbHz: number }> {
  const beams = [steeredBeam('sum', { angleDeg: 0 }), ...GAINS_DB.map((_, n) => channelBeam(`${n}`, n))];
  const [sum, ...horns] = (await collect(stream, settings, { beams, threads: 1 })).beams.map(toneIn);
  return {
    gainDb: toDb(sum.power / mean(horns.map(({ power }) => power))),
    sumCn0DbHz: sum.cn0DbHz,
    hornCn0DbHz: mean(horns.map(({ cn0DbHz }) => cn0DbHz)),
  };
}

async function sweep(stream: SampleStream): Promise<ThesisFigures['pattern']> {
  const nullSine = SPEED_OF_LIGHT_M_PER_S / (TONE_HZ * HORNS * SPACING_M);
  const places = Array.from({ length: 2 * STEPS + 1 }, (_, n) => (n - STEPS) / STEPS_PER_NULL);
  const anglesDeg = places.map((nulls) => radToDeg(Math.asin(nulls * nullSine)));
  const beams = anglesDeg.map((angleDeg, n) => steeredBeam(`${n}`, { angleDeg }));
  const powersDb = (await collect(stream, SETTINGS, { beams, threads: 1 })).beams.map(
    (beam) => phasorAt(beam, TONE_HZ).powerDb,
  );
  const predictedDb = (nulls: number): number | null => {
    if (Number.isInteger(nulls)) return nulls === 0 ? 0 : null;
    return toDb((Math.sin(Math.PI * nulls) / (HORNS * Math.sin((Math.PI * nulls) / HORNS))) ** 2);
  };
  return anglesDeg.map((angleDeg, n) => ({
    angleDeg,
    powerDb: powersDb[n] - powersDb[STEPS],
    predictedDb: predictedDb(places[n]),
  }));
}

export async function measureThesisFigures(seed: number): Promise<ThesisFigures> {
  const scene = thesisScene({
    seed,
    frames: FRAMES,
    spacingM: SPACING_M,
    phaseNoise: PHASE_NOISE_DBC,
    horns: thesisHorns(GAINS_DB.map((gainDb) => ({ gainDb }))),
    sources: [pilot(PILOT_DB_HZ), { kind: 'tone', frequencyHz: TONE_HZ, cn0DbHz: TONE_DB_HZ }],
  });
  const capture = recordScene(scene);

  const { calibration } = await calibrate(capture(), SETTINGS, {});
  const before = await sumAndHorns(capture(), { ...SETTINGS, pilot: 'none' });
  const after = await sumAndHorns(capture(), SETTINGS);
  const pattern = await sweep(capture());
  const mainLobe = pattern.slice(STEPS - MAIN_LOBE_STEPS, STEPS + MAIN_LOBE_STEPS + 1);
  return {
    durationS: FRAMES / scene.sampleRateHz,
    channels: calibration.channels.map(({ frequencyOffsetHz, gainDb, cn0DbHz }, n) => ({
      modelledOffsetHz: THESIS_OFFSETS_HZ[n],
      frequencyOffsetHz,
      gainDb,
      cn0DbHz,
    })),
    gainBeforeDb: before.gainDb,
    gainAfterDb: after.gainDb,
    snrGainDb: after.sumCn0DbHz - before.hornCn0DbHz,
    pattern,
    mainLobeErrorDb: Math.max(
      ...mainLobe.map(({ powerDb, predictedDb }) => Math.abs(powerDb - predictedDb!)),
    ),
    nulls: [1, 2].map((order) => {
      const [left, right] = [-order, order].map((nulls) => pattern[STEPS + nulls * STEPS_PER_NULL]);
      return { angleDeg: right.angleDeg, depthDb: -Math.max(left.powerDb, right.powerDb) };
    }),
  };
}
