import { describe, expect, it } from 'vitest';
import { parseDatatype } from '../../../../host/capture/datatype.js';
import { laneIndex, LANES, POINT_FLOATS, Workspace } from '../../../../host/dsp/kernels.js';
import { modelArray } from '../../../../host/engine/array-model.js';
import { bandFilter, readingFilter } from '../../../../host/engine/input/filters.js';
import { FoldedFilter, FoldedHann } from '../../../../host/engine/input/folded-filter.js';
import { MIRROR_FRAMES, planMemory } from '../../../../host/engine/plan/memory-map.js';
import { planPipeline } from '../../../../host/engine/plan/plan.js';
import { Random } from '../../../../hil/sky/random.js';

const RATE_HZ = 20e6;
const COUNT = 7;
const DC = { i: 0.125, q: -0.25 };

/** A ring of random bytes, and the sum that a tuned window should make of them. */
function bed(name: string, channels: number, slipped: boolean, inverted: boolean) {
  const datatype = parseDatatype(name);
  const format = { datatype, channels, sampleRateHz: RATE_HZ, frequencyHz: 1e9 };
  const band = { lowHz: 1.001e9, highHz: 1.004e9 };
  const plan = planPipeline(
    modelArray(format, { band, pilot: 1.002e9 }, undefined, () => {}),
    1,
    1,
  );
  plan.inverted = inverted;
  plan.slips = plan.slips.map((_, channel) => (slipped ? 5 * (channel % 3) - 4 : 0));
  const { map, memory } = planMemory(plan);
  const space = new Workspace(memory);
  const ring = space.bytes.subarray(map.ring, map.ring + (map.ringFrames + MIRROR_FRAMES) * plan.frameBytes);
  const random = new Random(1, name);
  for (const frames of [ring.subarray(0, 2 ** 15), ring.subarray(-(2 ** 15))])
    frames.forEach((_, n) => (frames[n] = random.word()));
  ring.copyWithin(map.ringFrames * plan.frameBytes, 0);

  const number = (frame: number, channel: number, part: number) => {
    const byte = ring[(frame % map.ringFrames) * plan.frameBytes + channel * datatype.sampleBytes + part];
    return (datatype.kind === 'signed' ? (byte << 24) >> 24 : byte - 128) / 128;
  };
  const hzOf = (channel: number) => 2e6 + 123_456 * channel;
  const expected = (window: number[], frame: number, channel: number, lagFrames: number) => {
    const total = window.reduce((sum, tap) => sum + tap) / (datatype.complex ? 1 : Math.SQRT2);
    let [re, im] = [0, 0];
    window.forEach((tap, n) => {
      const at = frame + plan.slips[channel] + n - window.length / 2;
      const i = number(at, channel, 0) - DC.i;
      const q = datatype.complex ? (inverted ? -1 : 1) * (number(at, channel, 1) - DC.q) : 0;
      const rad = (-2 * Math.PI * hzOf(channel) * (n - window.length / 2 + lagFrames)) / RATE_HZ;
      re += (tap * (i * Math.cos(rad) - q * Math.sin(rad))) / total;
      im += (tap * (i * Math.sin(rad) + q * Math.cos(rad))) / total;
    });
    return [re, im];
  };
  return { context: { plan, map, space, own: map.threads[0] }, hzOf, expected };
}

describe.each([
  ['ri8', 4, false, false],
  ['ru8', 1, false, true],
  ['ri8', 19, false, false],
  ['ru8', 6, true, false],
  ['ci8', 4, false, true],
  ['cu8', 9, false, false],
  ['ci8', 4, true, false],
])('%s in %i channels, slipped: %s, inverted: %s', (name, channels, slipped, inverted) => {
  /** The worst error against float64, in the middle of the ring and across its end, in and out of turn. */
  function worstError(reading: boolean) {
    const { context, hzOf, expected } = bed(name, channels, slipped, inverted);
    const { plan, map, space } = context;
    const filter = reading ? readingFilter(context) : bandFilter(context);
    expect(filter).toBeInstanceOf(reading ? FoldedHann : FoldedFilter);
    filter.unpacker.writeRecipes();
    for (let channel = 0; channel < channels; channel++) {
      filter.tune(channel, hzOf(channel));
      if (filter instanceof FoldedFilter) filter.removeDc(channel, DC);
    }
    const hann = (n: number) => Math.sin((Math.PI * (n + 0.5)) / (2 * plan.knotFrames)) ** 2;
    const [window, step, tables] = reading
      ? [Array.from({ length: 2 * plan.knotFrames }, (_, n) => hann(n)), plan.knotFrames, map.pilot.filters]
      : [plan.band.taps, plan.band.decimation, map.filters];
    let worst = 0;
    for (const [position, inTurn] of [
      [101, true],
      [map.ringFrames - 3 * step - 1, true],
      [map.ringFrames - 2 * step, false],
    ] as const) {
      map.pilot.raw.forEach((raw, group) =>
        filter.run(group, tables[group], position, step, COUNT, raw, inTurn),
      );
      for (let channel = 0; channel < channels; channel++) {
        for (let n = 0; n < COUNT; n++) {
          expected(window, position + n * step, channel, reading ? 0 : 0.5).forEach((value, part) => {
            const bias = filter instanceof FoldedHann ? filter.dcBias(channel, DC, part) : 0;
            const found = space.floats[laneIndex(map.pilot.raw, channel) + n * POINT_FLOATS + part * LANES];
            worst = Math.max(worst, Math.abs((found + bias) / filter.gain - value));
          });
        }
      }
    }
    return worst;
  }

  // Taps are rounded to 16 bits, and outputs are of the order of 0.1.
  it('selects the band as float64 does', () => expect(worstError(false)).toBeLessThan(2e-5));
  it('reads the pilot as float64 does', () => expect(worstError(true)).toBeLessThan(2e-5));
});
