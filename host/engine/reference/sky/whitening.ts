// Prepares a stretch of every channel for the search: one long transform, weighted to what the sky may have put there.
import { groupOf, laneOf, LANES, POINT_BYTES, VECTOR_BYTES, WORD_BYTES } from '../../../dsp/kernels.js';
import { LaneFilter } from '../../input/lane-filter.js';
import { fastestForm, Unpacker } from '../../input/unpacker.js';
import { filterGain } from '../../plan/band-plan.js';
import { CHUNK_FRAMES } from '../../plan/memory-map.js';
import type { SkyContext } from './context.js';

/** Each end of the stretch fades over this share of it, so that a strong line does not leak across the band. */
const TAPER_SHARE = 1 / 16;
/** The floor is the mean over cells of this many bins, to 9%. */
const CELL_BINS = 128;
/** Noise passes this many times its mean in one bin of a million. */
const LINE_OVER_FLOOR = 14;
/** A line is cut out with this many bins on each side. */
const LINE_BINS = 3;
/** Lines this close, in bins, are the same line. Oscillators seldom agree so well, and the digitisers' spurs always do. */
const SAME_LINE_BINS = 0.4;
/** A cell holds a carrier when it is this far over the lowest quarter of the cells: 3.5 of its standard errors. */
const CARRIER_OVER_FLOOR = 1.4;

/** `flat` takes the whole band, less its lines. `peaks` takes only narrow carriers, and tones that are not spurs. */
export type Emphasis = 'flat' | 'peaks';

/** A line at the same frequency in half of the channels or more. It has not passed through the oscillators. */
export interface Spur {
  /** From the middle of the band. */
  offsetHz: number;
  /** Its power against the noise in 1 Hz. */
  cn0Hz: number;
}

interface Line {
  bin: number;
  power: number;
  overFloor: number;
}

interface Spectrum {
  floors: Float32Array;
  lines: Line[];
  /** The lines with no stronger one within a cell. The rest may be peaks in its phase noise. */
  tones: Line[];
}

export class Whitener {
  size = 0;
  private readonly filter: LaneFilter;
  /** How many bins the band has, and the sky frequency of the lowest, from its middle. */
  private bins = 0;
  private lowestHz = 0;
  /** The band filter's power gain in each cell. */
  private cellGains: number[] = [];
  private start = 0;
  /** For each group that has been transformed, its channels' spectra. */
  private spectra: (Spectrum[] | undefined)[] = [];

  constructor(private readonly inputs: SkyContext) {
    const { context, sky, map } = inputs;
    const unpacker = new Unpacker(context, fastestForm(context.plan.datatype, sky.decimation));
    this.filter = new LaneFilter(context, unpacker, sky.taps, map.search.filters);
  }

  /** Takes `size` baseband samples from a frame on. Each group is transformed when it is first needed. */
  open(start: number, size: number): void {
    const { context, sky, map, kernels } = this.inputs;
    [this.start, this.spectra] = [start, []];
    if (size === this.size) return;
    this.size = size;
    context.space.fillTwiddles(map.search.twiddles, size);
    const binHz = sky.rateHz / size;
    const lowest = Math.ceil((sky.centreHz - sky.widthHz / 2) / binHz);
    this.lowestHz = lowest * binHz - sky.centreHz;
    this.bins = Math.floor(sky.widthHz / binHz);
    kernels.listBins(lowest, this.bins, size, map.search.bandBins);
    this.cellGains = Array.from({ length: Math.ceil(this.bins / CELL_BINS) }, (_, cell) => {
      const hz = this.lowestHz + (cell + 0.5) * CELL_BINS * binHz;
      return filterGain(sky.taps, hz / context.plan.sampleRateHz) ** 2;
    });
    // The rising end of the taper, then the falling one.
    const { floats } = context.space;
    for (let n = 0, at = map.search.taper / WORD_BYTES; n < 2 * TAPER_SHARE * size; n++, at += LANES)
      floats[at] =
        floats[at + 1] =
        floats[at + 2] =
        floats[at + 3] =
          Math.sin((Math.PI * (n + 0.5)) / (2 * TAPER_SHARE * size)) ** 2;
  }

  spurs(channels: readonly number[]): Spur[] {
    const binHz = this.inputs.sky.rateHz / this.size;
    const lines = channels
      .flatMap((channel) => this.spectraOf(groupOf(channel))[laneOf(channel)].tones)
      .sort((a, b) => a.bin - b.bin);
    const least = Math.max(2, channels.length / 2);
    const spurs: Spur[] = [];
    for (let first = 0, end = 0; first < lines.length; first++) {
      while (end < lines.length && lines[end].bin - lines[first].bin < SAME_LINE_BINS) end++;
      if (end - first < least) continue;
      const overFloor = Math.max(...lines.slice(first, end).map((line) => line.overFloor));
      spurs.push({ offsetHz: this.lowestHz + lines[first].bin * binHz, cn0Hz: overFloor * binHz });
      first = end - 1;
    }
    return spurs;
  }

  /** Fills a group's `search.signals` with time samples. */
  whiten(group: number, emphasis: Emphasis, spurs: readonly Spur[]): void {
    const { context, sky, map, kernels } = this.inputs;
    const { space } = context;
    const { bins, size } = this;
    const binHz = sky.rateHz / size;
    const spectra = this.spectraOf(group);
    space.kernels.clear(map.search.weights, size);
    spectra.forEach(({ floors, lines, tones }, lane) => {
      const fill = (start: number, end: number, weight: number): void => {
        const first = Math.max(0, start);
        const list = map.search.bandBins + first * WORD_BYTES;
        kernels.fillWeights(
          map.search.weights + lane * WORD_BYTES,
          list,
          Math.min(end, bins) - first,
          weight,
        );
      };
      const around = (bin: number, weight: number): void =>
        fill(Math.round(bin) - LINE_BINS, Math.round(bin) + LINE_BINS + 1, weight);
      const levels = floors.map((floor, cell) => floor / this.cellGains[cell]);
      const noise = levels.slice().sort()[levels.length >> 2];
      const unit = (cell: number): number => (floors[cell] > 0 ? 1 / Math.sqrt(floors[cell]) / size : 0);
      floors.forEach((_, cell) => {
        const carrier = levels[cell] > CARRIER_OVER_FLOOR * noise ? 1 - noise / levels[cell] : 0;
        fill(cell * CELL_BINS, (cell + 1) * CELL_BINS, unit(cell) * (emphasis === 'flat' ? 1 : carrier));
      });
      for (const { bin } of lines) around(bin, 0);
      // Tones keep their levels against one another, or one tone times another could outweigh all times themselves.
      for (const { bin } of emphasis === 'peaks' ? tones : []) around(bin, 1 / Math.sqrt(noise) / size);
      for (const { offsetHz } of spurs) around((offsetHz - this.lowestHz) / binHz, 0);
    });
    kernels.scalePoints(map.search.spectra[group], map.search.weights, map.search.signals[group], size);
    space.kernels.inverseFft(map.search.signals[group], size, map.search.twiddles);
  }

  private transform(group: number): void {
    const { context, ring, levels, sky, map, kernels } = this.inputs;
    const points = map.search.spectra[group];
    for (
      let channel = group * LANES;
      channel < Math.min(context.plan.channels, (group + 1) * LANES);
      channel++
    ) {
      this.filter.tune(channel, sky.centreHz);
      this.filter.removeDc(channel, levels.dc(channel));
    }
    const chunk = Math.min(this.size, CHUNK_FRAMES / sky.decimation);
    for (let done = 0; done < this.size; done += chunk) {
      const position = ring.position(this.start + done * sky.decimation);
      this.filter.run(
        group,
        map.search.filters[group],
        position,
        sky.decimation,
        chunk,
        points + done * POINT_BYTES,
      );
    }
    const faded = TAPER_SHARE * this.size;
    const last = points + (this.size - faded) * POINT_BYTES;
    kernels.scalePoints(points, map.search.taper, points, faded);
    kernels.scalePoints(last, map.search.taper + faded * VECTOR_BYTES, last, faded);
    context.space.kernels.fft(points, this.size, map.search.twiddles);
  }

  private spectraOf(group: number): Spectrum[] {
    return (this.spectra[group] ??= this.measure(group));
  }

  private measure(group: number): Spectrum[] {
    const { context, map, kernels } = this.inputs;
    const { floats } = context.space;
    const { bins } = this;
    const powers = map.search.weights;
    const powerAt = (bin: number, lane: number): number =>
      bin >= 0 && bin < bins ? floats[powers / WORD_BYTES + bin * LANES + lane] : 0;
    const lanes = Array.from({ length: Math.min(LANES, context.plan.channels - group * LANES) }, () => ({
      floors: new Float32Array(this.cellGains.length),
      lines: [] as Line[],
    }));
    this.transform(group);
    kernels.gatherPowers(map.search.spectra[group], map.search.bandBins, bins, powers);
    for (let cell = 0; cell < this.cellGains.length; cell++) {
      const end = Math.min(bins, (cell + 1) * CELL_BINS);
      const start = Math.max(0, end - CELL_BINS);
      kernels.measureFloor(powers + start * VECTOR_BYTES, end - start, map.result);
      for (let lane = 0; lane < lanes.length; lane++)
        lanes[lane].floors[cell] = floats[map.result / WORD_BYTES + lane];
      const nextOver = (from: number): number =>
        kernels.findOver(powers, from, end, map.result, LINE_OVER_FLOOR);
      for (let bin = nextOver(cell * CELL_BINS); bin < end; bin = nextOver(bin + 1)) {
        lanes.forEach(({ floors, lines }, lane) => {
          const [below, power, above] = [powerAt(bin - 1, lane), powerAt(bin, lane), powerAt(bin + 1, lane)];
          if (!(power > LINE_OVER_FLOOR * floors[cell]) || power < below || power <= above) return;
          const total = below + power + above;
          lines.push({ bin: bin + (above - below) / total, power: total, overFloor: total / floors[cell] });
        });
      }
    }
    return lanes.map(({ floors, lines }) => ({
      floors,
      lines,
      tones: lines.filter(
        (line) =>
          !lines.some((other) => other.power > line.power && Math.abs(other.bin - line.bin) < CELL_BINS),
      ),
    }));
  }
}
