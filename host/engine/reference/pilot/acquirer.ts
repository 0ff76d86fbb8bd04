// Finds the pilot in channels that do not have it: at the start, and after an outage or a jump.
import type { PilotModel } from '../../array-model.js';
import type { ReferenceInputs } from '../reference.js';
import { groupOf, laneIndex, LANES, POINT_FLOATS } from '../../../dsp/kernels.js';
import { MAX_SMOOTHING } from '../../plan/plan.js';
import { median } from '../../../dsp/statistics.js';
import { dbToPower, formatHz } from '../../../base/units.js';
import { rankCandidates, type Search } from './candidates.js';
import { CRYSTAL_ERROR_HZ, DC_ADVICE, mirrorAdvice, rivalAdvice } from './advice.js';
import { isTrackable, leastWidth, snrOf, type Lock } from './lock.js';
import { patternAround, SAME_LEVEL_DB, type Neighbour } from './pattern.js';
import { READING_BANDWIDTH, type Readings } from './readings.js';
import { steadyTone } from './steadiness.js';
import { ToneScreen } from './screen.js';
import { ToneSearch, type Tone, type ToneList } from './tone-search.js';
import { DRIFT_HZ_PER_S } from '../limits.js';

/** Transforms to average. A pilot that is known to be strong needs few, which keeps a dead channel cheap. */
const SEGMENTS = { unknown: 12, strong: 2 };
const STRONG_READING_SNR = 10;
/** A pilot that comes back is recognised by its frequency if it has drifted no further than this. */
const MAX_DRIFT_HZ = 250e3;
/** A tone this far under the other channels' pilots is a spur of a dead channel, or too weak to add anything. */
const LEAST_RELATIVE_SNR = 0.01;
/** Another tone takes the pilot's place only if it is this many times nearer to the stated frequency. */
const TAKEOVER_NEARNESS = 3;
/** A tone is told from DC once it turns this many times in the readings at hand. */
const MIN_CYCLES = 3;
/** A tone must be steady for this long at most, 1.8 ms at 200 MS/s, so that a longer job locks no less readily. */
const PROBE_READINGS = 705;

export class Acquirer {
  /** The pilot's sky frequency less that of 0 Hz: as stated, or once found, as the first channel heard it. */
  pilotHz: number | undefined;
  /** What the last search that found nothing did see, and what to try. */
  advice = '';
  private pattern: Neighbour[] = [];
  private warnedOfDc = false;
  private readonly pilot: PilotModel;
  private readonly toneSearch: ToneSearch;
  private readonly screen: ToneScreen;

  constructor(
    private readonly inputs: ReferenceInputs,
    private readonly readings: Readings,
  ) {
    this.pilot = inputs.array.pilot!;
    this.toneSearch = new ToneSearch(inputs.context, inputs.ring, inputs.levels);
    this.screen = new ToneScreen(inputs);
    this.forget();
  }

  forget(): void {
    this.pilotHz =
      this.pilot.skyHz === undefined ? undefined : this.pilot.skyHz - this.inputs.array.frequencyHz;
    this.pattern = [];
    this.inputs.levels.keepingDc.clear();
  }

  /** Seeks the pilot in the `missing` channels, and puts new locks in `locks`. Returns whether there are any. */
  acquire(locks: (Lock | undefined)[], missing: readonly number[]): boolean {
    const known = locks.filter((lock) => lock !== undefined);
    const strong = known.length > 0 && known.every((lock) => snrOf(lock) > STRONG_READING_SNR);
    const spectrum = this.findTones(strong ? SEGMENTS.strong : SEGMENTS.unknown, known.length === 0);
    if (!spectrum) return false;

    const holding = new Set(locks.keys());
    for (const channel of missing) holding.delete(channel);
    const held = holding.size;
    if (known.length === 0) {
      const leader = this.lead(spectrum, locks);
      if (leader === undefined) return false;
      holding.add(leader);
    }
    // A channel that never had the pilot cannot tell it from another tone, unless some channel has it now.
    for (const channel of [...missing].sort((a, b) => Number(!locks[a]) - Number(!locks[b]))) {
      if (holding.has(channel) || (!locks[channel] && holding.size === 0)) continue;
      const others = [...holding].flatMap((other) => locks[other] ?? []);
      const least = LEAST_RELATIVE_SNR * median(others.map(snrOf));
      const cn0Hz = median(others.map((lock) => lock.amplitude ** 2 / lock.floorPerHz));
      const search = { ...this.searchFor(spectrum, locks[channel]), cn0Hz };
      const found = this.firstSteady(channel, spectrum, search, locks);
      if (!found || (!locks[channel] && snrOf(found.lock) < least)) continue;
      locks[channel] = found.lock;
      holding.add(channel);
    }
    return holding.size > held;
  }

  /**
   * Whether the tone that is being followed was not the pilot, as when the pilot is switched on late: every channel
   * now has a much stronger one, and much nearer to the stated frequency. An interferer is seldom both.
   */
  isSuperseded(locks: readonly (Lock | undefined)[]): boolean {
    const { pilotHz } = this;
    const held = locks.flatMap((lock, channel) => (lock ? [{ lock, channel }] : []));
    if (this.pilot.skyHz === undefined || pilotHz === undefined || held.length === 0) return false;
    // Errors of either sign say that the oscillators are poor, and not that the tone is wrong.
    const errorHz = Math.abs(median(held.map(({ lock }) => lock.hz - pilotHz)));
    const spectrum = errorHz > CRYSTAL_ERROR_HZ ? this.findTones(SEGMENTS.strong) : undefined;
    if (!spectrum) return false;
    const errorsHz: number[] = [];
    for (const { lock, channel } of held) {
      const [best] = rankCandidates(spectrum.tones(channel), { ...this.searchFor(spectrum), pattern: [] });
      const known = this.pattern.some(
        ({ offsetHz }) => best && Math.abs(best.hz - lock.hz - offsetHz) <= spectrum.binHz,
      );
      if (!best || known || best.power < dbToPower(SAME_LEVEL_DB) * lock.amplitude ** 2) return false;
      errorsHz.push(best.hz - pilotHz);
    }
    if (TAKEOVER_NEARNESS * Math.abs(median(errorsHz)) > errorHz) return false;
    this.inputs.warn(
      `A stronger tone has appeared nearer to the pilot's stated frequency, and is followed from here on. ` +
        `The one followed so far, ${formatHz(errorHz)} away, was not the pilot, so the earlier beams are mis-steered.`,
    );
    return true;
  }

  private findTones(segments: number, first = false): ToneList | undefined {
    const { plan } = this.inputs.context;
    const { readings } = this;
    const start = (readings.first + plan.readingMargin + plan.knotMargin) * plan.knotFrames;
    const list = this.toneSearch.find(start, (readings.first + readings.count) * plan.knotFrames, segments);
    if (list && first) this.screen.findSpurs(list);
    return list && this.screen.screen(list);
  }

  /** Settles which tone is the pilot, in the reference unless it hears much less than the others. Returns the channel. */
  private lead(spectrum: ToneList, locks: (Lock | undefined)[]): number | undefined {
    const { array } = this.inputs;
    const search = { ...this.searchFor(spectrum), rangeHz: this.pilot.searchHz };
    const bestSnr = locks.map((_, channel) => {
      const [tone] = rankCandidates(spectrum.tones(channel), search);
      return tone ? tone.power / tone.noisePerHz : 0;
    });
    const typical = median(bestSnr);
    const distance = (channel: number): number =>
      channel === array.reference && bestSnr[channel] > 0.1 * typical
        ? -1
        : Math.abs(bestSnr[channel] - typical);
    for (const channel of [...locks.keys()]
      .filter((channel) => bestSnr[channel] > 0)
      .sort((a, b) => distance(a) - distance(b))) {
      const found = this.firstSteady(channel, spectrum, search, locks);
      if (!found) continue;
      const tones = spectrum.tones(channel);
      locks[channel] = found.lock;
      this.pilotHz ??= found.lock.hz;
      this.pattern = patternAround(found.tone, tones, 2 * this.pilot.searchHz);
      const advice = mirrorAdvice(array, tones, found.tone) ?? rivalAdvice(array, tones, found.tone);
      if (advice)
        this.inputs.warn(
          `The tone at ${formatHz(array.frequencyHz + found.tone.hz)} was taken for the pilot. ${advice}`,
        );
      return channel;
    }
    const heard = [array.reference, ...locks.keys()].map(spectrum.tones).find((tones) => tones.length > 0);
    if (heard) {
      const strongest = `The strongest tone is at ${formatHz(array.frequencyHz + heard[0].hz)}.`;
      this.advice = mirrorAdvice(array, heard) ?? (this.pilotHz === undefined ? '' : strongest);
    }
    return undefined;
  }

  private searchFor(spectrum: ToneList, last?: Lock): Search {
    const { readings, pilot } = this;
    const awayS =
      (readings.first + readings.count - (last?.lastPhase?.index ?? readings.first)) / readings.rateHz;
    return {
      expectedHz: this.pilotHz,
      // Where the first channel's own error stands in for a stated frequency, another's may be twice the range away.
      rangeHz: pilot.searchHz * (pilot.skyHz === undefined ? 2 : 1),
      toleranceHz: spectrum.binHz,
      pattern: this.pattern,
      last: last && {
        hz: last.hz,
        awayS,
        driftHz: Math.min(MAX_DRIFT_HZ, DRIFT_HZ_PER_S * awayS),
        power: last.amplitude ** 2,
        noisePerHz: last.floorPerHz,
      },
    };
  }

  private firstSteady(
    channel: number,
    spectrum: ToneList,
    search: Search,
    locks: readonly (Lock | undefined)[],
  ): { tone: Tone; lock: Lock } | undefined {
    const { keepingDc } = this.inputs.levels;
    // A group is read afresh whenever one of its channels is tuned. Those with no lock are tuned now to their
    // likeliest tones, so that one reading usually serves all four.
    const likelyHz = (other: number): number | undefined =>
      locks[other]?.hz ?? (rankCandidates(spectrum.tones(other), search)[0]?.hz || undefined);
    for (const tone of rankCandidates(spectrum.tones(channel), search)) {
      if (tone.hz === 0) keepingDc.add(channel);
      else keepingDc.delete(channel);
      const lock = this.probe(channel, spectrum, tone, likelyHz);
      if (lock === 'switching') break;
      if (!lock) continue;
      if (tone.hz === 0 && !this.warnedOfDc) this.inputs.warn(DC_ADVICE);
      this.warnedOfDc ||= tone.hz === 0;
      return { tone, lock };
    }
    keepingDc.delete(channel);
    return undefined;
  }

  /** Reads the channel at a tone's frequency, and the rest of its group at `hzOf`. Returns a lock if the tone is steady. */
  private probe(
    channel: number,
    spectrum: ToneList,
    tone: Tone,
    hzOf: (other: number) => number | undefined,
  ): Lock | 'switching' | undefined {
    const { plan, map, space } = this.inputs.context;
    const { readings } = this;
    const noise = tone.noisePerHz * READING_BANDWIDTH * readings.rateHz;
    const strength = { amplitude: Math.sqrt(tone.power), noise };
    if (!isTrackable(strength)) return undefined;
    readings.flatten([groupOf(channel)], (other) => (other === channel ? tone.hz : hzOf(other)));
    const first = laneIndex(map.pilot.flat, channel) + plan.readingMargin * POINT_FLOATS;
    const part = (offset: number): Float32Array =>
      new Float32Array(
        Math.min(readings.count - plan.readingMargin, PROBE_READINGS + 2 * plan.knotMargin),
      ).map((_, n) => space.floats[first + n * POINT_FLOATS + offset]);
    const re = part(0);
    const series = {
      re,
      im: part(LANES),
      exists: Array.from(re, (_, n) => readings.exists(channel, plan.readingMargin + n)),
    };
    const steady = steadyTone(series, Math.min(MAX_SMOOTHING, leastWidth(strength)));
    // DC that has just changed may pass for a tone that is switching, or for a very slow one.
    const slowestHz = (MIN_CYCLES * readings.rateHz) / re.length;
    if (!steady || steady === 'switching') return Math.abs(tone.hz) < spectrum.binHz ? undefined : steady;
    const { amplitude, trough, cycles } = steady;
    const hz = tone.hz + cycles * readings.rateHz;
    if (tone.hz !== 0 && Math.abs(hz) < slowestHz) return undefined;
    return { hz, amplitude, trough, noise, floorPerHz: tone.noisePerHz, readings: 0 };
  }
}
