// What the live page plots, worked out from the station's samples, covariances and weights.
import { apertureM } from '../array/geometry.js';
import { arrayPower, weightPairs } from '../array/pattern.js';
import type { Covariance } from '../engine/types.js';
import type { StationControl, StationStatus } from '../station/types.js';
import { CovarianceAverage } from '../targets/average.js';
import { angleFrequencyMap } from '../targets/map.js';
import { powerToDb, radToDeg, SPEED_OF_LIGHT_M_PER_S } from '../base/units.js';
import { BeamSpectra, type Densities } from './beam-spectra.js';
import { FirstLight, type RawSpectra } from './first-light.js';
import { TimeBudget } from '../station/time-budget.js';

type Decibels = (number | null)[];

/** Spectra over the same frequencies, in dBFS/Hz. */
export interface SpectrumLines {
  frequenciesHz: number[];
  powerDb: Decibels[];
}

/** An update has `raw` while some horn is not locked, and the others while some horn is. */
export interface Pictures {
  /** Each horn's spectrum as it was sampled. */
  raw: SpectrumLines & Pick<RawSpectra, 'toneHz' | 'advice'>;
  /** Each horn's corrected spectrum. */
  spectra: SpectrumLines;
  /** Each beam's, from its own samples; null when there is no beam. */
  beams: (SpectrumLines & { ids: string[] }) | null;
  /** Over the noise, at index frequency × angles + angle; null with under two horns in the sum. */
  map: { anglesDeg: number[]; frequenciesHz: number[]; powerDb: Decibels } | null;
  /** The array factor at the band's centre, against the peak of a beam with equal weights. */
  patterns: { anglesDeg: number[]; beams: { id: string; gainDb: Decibels }[] };
}

const MAX_SPECTRUM_POINTS = 512;
/**
 * Each of the map's frequencies costs an eigendecomposition, so a large array gets fewer. Its beam would also fall
 * between the map's angles, so only some of its horns are used.
 */
const MAP = { angles: 61, mostHorns: 16, frequenciesTimesHorns: 192, mostFrequencies: 48 };
const PATTERN_POINTS = 361;
const PATTERN_BEAMWIDTHS = 5;
const MAX_PATTERNS = 7;
/** Pictures are made on the pipeline's thread, so a large array gets them less often. */
const BUDGET = { share: 0.007, savedMs: 15_000, mostPauseMs: 10_000 };
/** With two updates a second, every other one has pictures. */
const LEAST_PAUSE_MS = 900;

const tenths = (db: number): number | null => (Number.isFinite(db) ? Math.round(10 * db) / 10 : null);

/** Merges neighbouring cells, down to a number that a plot can show. */
function linesOf(
  frequenciesHz: ArrayLike<number>,
  lines: number,
  density: (line: number, cell: number) => number,
): SpectrumLines {
  const merged = Math.ceil(frequenciesHz.length / MAX_SPECTRUM_POINTS);
  const means = (read: (cell: number) => number): number[] =>
    Array.from({ length: Math.floor(frequenciesHz.length / merged) }, (_, point) => {
      let sum = 0;
      for (let cell = point * merged; cell < (point + 1) * merged; cell++) sum += read(cell);
      return sum / merged;
    });
  return {
    frequenciesHz: means((cell) => frequenciesHz[cell]),
    powerDb: Array.from({ length: lines }, (_, n) =>
      means((cell) => density(n, cell)).map((p) => tenths(powerToDb(p))),
    ),
  };
}

const spectraOf = ({ frequenciesHz, channels, matrices }: Covariance): SpectrumLines =>
  linesOf(frequenciesHz, channels, (n, cell) => matrices[2 * ((cell * channels + n) * channels + n)]);

const measuredLines = ({ frequenciesHz, densities }: Densities): SpectrumLines =>
  linesOf(frequenciesHz, densities.length, (n, cell) => densities[n][cell]);

function mapOf(covariance: Covariance, { positionsM }: StationStatus): Pictures['map'] {
  let horns = 0;
  const channelGains = covariance.channelGains.map((gain) =>
    gain > 0 && horns < MAP.mostHorns ? (horns++, gain) : 0,
  );
  if (horns < 2) return null;
  const frequencies = Math.min(MAP.mostFrequencies, MAP.frequenciesTimesHorns / horns);
  const map = angleFrequencyMap({ ...covariance, channelGains }, positionsM, {
    angles: MAP.angles,
    frequencies,
  });
  return { ...map, powerDb: Array.from(map.powerDb, tenths) };
}

function patternsOf(
  station: StationControl,
  status: StationStatus,
  frequencyHz: number,
): Pictures['patterns'] {
  const { positionsM } = status;
  const beams = status.beams.slice(0, MAX_PATTERNS);
  const beamwidthRad =
    (SPEED_OF_LIGHT_M_PER_S / frequencyHz / apertureM(positionsM)) * (1 - 1 / positionsM.length);
  const pointed = beams.flatMap(({ direction, spec }) => [direction, ...(spec.nulls ?? [])]);
  const reachDeg = Math.max(
    radToDeg(Math.abs(PATTERN_BEAMWIDTHS * beamwidthRad) || Math.PI),
    ...pointed.map(({ angleDeg }) => 1.1 * Math.abs(angleDeg)),
  );
  const limitDeg = Math.min(90, 5 * Math.ceil(reachDeg / 5));
  const anglesDeg = Array.from(
    { length: PATTERN_POINTS },
    (_, i) => limitDeg * ((2 * i) / (PATTERN_POINTS - 1) - 1),
  );
  return {
    anglesDeg,
    beams: beams.map(({ id, direction }) => {
      const pairs = weightPairs(station.weights(id, frequencyHz) ?? positionsM.flatMap(() => [NaN, NaN]));
      const gainDb = anglesDeg.map((angleDeg) => {
        const power = arrayPower(positionsM, pairs, frequencyHz, { ...direction, angleDeg });
        return tenths(powerToDb(power / positionsM.length ** 2 + 1e-9));
      });
      return { id, gainDb };
    }),
  };
}

/** Has the station measure covariances, and watches its samples, from its construction until `close`. */
export class PictureMaker {
  private readonly stops: (() => void)[];
  private readonly average = new CovarianceAverage();
  private readonly beamSpectra = new BeamSpectra();
  private firstLight?: FirstLight;
  private lastMs = -Infinity;
  private readonly budget = new TimeBudget(BUDGET);

  constructor(private readonly station: StationControl) {
    this.stops = [
      station.watchCovariance((covariance) => this.average.add(covariance)),
      station.watchData({
        input: (frames) => this.firstLight?.add(frames),
        beams: (block) => this.beamSpectra.add(block),
      }),
    ];
  }

  close(): void {
    for (const stop of this.stops) stop();
  }

  /** Pictures of the samples since the last ones; undefined when there were none, or it is too soon. */
  next(status: StationStatus): Partial<Pictures> | undefined {
    const startMs = performance.now();
    // With no horn locked there are no beams to take time from, and a builder is watching the raw spectra.
    const forming = status.channels.some(({ state }) => state === 'locked');
    if (startMs < this.lastMs + LEAST_PAUSE_MS || (forming && startMs < this.budget.dueMs)) {
      // An excerpt that was kept through the pause would show the past as if it were the present.
      this.firstLight?.discard();
      return undefined;
    }
    if (!forming) this.average.reset();
    const [raw, corrected] = [this.raw(status), this.corrected(status)];
    if (!raw && !corrected) return undefined;
    this.budget.spend((this.lastMs = startMs));
    return { ...corrected, raw };
  }

  private raw({ input, channels }: StationStatus): Pictures['raw'] | undefined {
    if (channels.every(({ state }) => state === 'locked')) return void this.firstLight?.discard();
    const found = (this.firstLight ??= new FirstLight(input, channels.length)).measure();
    return found && { ...measuredLines(found), toneHz: found.toneHz, advice: found.advice };
  }

  private corrected(status: StationStatus): Omit<Pictures, 'raw'> | undefined {
    const covariance = this.average.value;
    this.average.reset();
    if (!covariance?.channelGains.some((gain) => gain > 0) || !status.format) return undefined;
    const { lowHz, highHz } = status.format.band;
    const beams = this.beamSpectra.measure(status.format);
    return {
      spectra: spectraOf(covariance),
      map: mapOf(covariance, status),
      patterns: patternsOf(this.station, status, (lowHz + highHz) / 2),
      beams: beams ? { ...measuredLines(beams), ids: beams.ids } : null,
    };
  }
}
