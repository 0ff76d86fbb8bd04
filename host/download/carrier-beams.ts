// One beam for each carrier that is downloaded. Each follows its carrier, and nulls only what shares its
// frequencies: the matched filter removes the rest, and an array has few nulls to spend.
import type { Direction, Position } from '../array/geometry.js';
import { channelBeam, steeredBeam } from '../array/steering.js';
import type { Covariance, PipelineHooks } from '../engine/types.js';
import type { Beam } from '../array/beam.js';
import { bandAround, type Band, dbToPower } from '../base/units.js';
import { bearingOf } from '../targets/aperture.js';
import { CovarianceAverage } from '../targets/average.js';
import { Cells } from '../targets/cells.js';
import { carrierBeam } from '../targets/steering/carrier-beam.js';
import { TargetTracker } from '../targets/steering/target-tracker.js';
import { overlap, quadratic } from '../dsp/hermitian.js';
import type { Pilot, Target } from '../targets/types.js';
import { sharesFrequency } from './select.js';

/** Seconds of input between measurements. A low orbit moves a hundredth of the thesis's beam in that time. */
export const PAUSE_S = 0.04;
/** In each cell. Weights from K snapshots in all lose about (horns − 1)/K of their SINR. */
const WANTED_SNAPSHOTS = 128;
/** The fewest cells that a beam is worked out from. */
const LEAST_CELLS = 3;

const bandOf = ({ frequencyHz, bandwidthHz }: Target): Band => bandAround(frequencyHz, bandwidthHz);

/** Between its half-power edges, a carrier holds about nine tenths of its power. */
const densityIn = ({ count, cellHz }: Cells, { powerDb }: Target): number =>
  (0.9 * dbToPower(powerDb)) / (count * cellHz);

/** Whether a source counts in the mean covariance of a carrier's band: it is neither narrow nor faint beside it. */
const shapesCovariance = (source: Target, carrier: Target): boolean =>
  sharesFrequency(source, carrier) &&
  (source.bandwidthHz > carrier.bandwidthHz / 4 || source.powerDb > carrier.powerDb - 10);

/** The cells that a carrier lies in. */
function cellsOf(target: Target, all: Cells): Cells {
  const span = all.spanOf(bandOf(target));
  const start = Math.max(0, Math.min(span.start, all.count - LEAST_CELLS));
  return all.part({ start, end: Math.max(start + LEAST_CELLS, span.end) });
}

interface FollowedCarrier {
  target: Target;
  tracker: TargetTracker;
  beam: Beam;
}

export interface CarrierBeamHooks {
  /** The pilot as it is now, which a beam must never take for its carrier. */
  pilot(): Pilot | undefined;
  /** Hears each whole measurement, before the beams are worked out from it. */
  onMeasured?(covariance: Covariance, cells: Cells): void;
  /** The pipeline should be given `beams` again. */
  onChange(): void;
}

export class CarrierBeams {
  /** Everything that the latest scan found, wanted or not. */
  sources: readonly Target[] = [];
  private readonly carriers = new Map<string, FollowedCarrier>();
  private readonly average = new CovarianceAverage();
  private nextS = 0;
  private eagerUntilS = 0;
  private holdUntilS = 0;
  private latest: { covariance: Covariance; cells: Cells } | undefined;

  /** With a `channel`, every beam is that channel alone. */
  constructor(
    private readonly positionsM: readonly Position[],
    private readonly options: { channel?: number; pauseS?: number },
  ) {}

  get beams(): Beam[] {
    return [...this.carriers.values()].map(({ beam }) => beam);
  }

  /** Points the beam `id` at a target, or with none removes it. It has no nulls until the next `adapt`. */
  follow(id: string, target: Target | undefined): void {
    if (!target) return void this.carriers.delete(id);
    const { channel } = this.options;
    const tracker = TargetTracker.on(id, target);
    const beam = channel === undefined ? steeredBeam(id, tracker.direction) : channelBeam(id, channel);
    this.carriers.set(id, { target, tracker, beam });
  }

  /** Takes a later scan's figures for a carrier. Its direction stays as it has been followed. */
  update(id: string, target: Target): void {
    const carrier = this.carriers.get(id);
    if (carrier) carrier.target = target;
  }

  directionOf(id: string): Direction | undefined {
    return this.carriers.get(id)?.tracker.direction;
  }

  /** Measures again from the next block on, and with no pause until `untilS`. */
  remeasure(untilS = 0): void {
    [this.nextS, this.eagerUntilS] = [0, untilS];
  }

  /** Works the nulls out afresh. Measurements before `holdUntilS` leave them alone, unless the horns change. */
  adapt(covariance: Covariance, holdUntilS = 0, all = new Cells(covariance, this.positionsM)): void {
    [this.latest, this.holdUntilS] = [{ covariance, cells: all }, holdUntilS];
    if (this.options.channel !== undefined) return;
    for (const [id, carrier] of this.carriers) {
      const { target, tracker } = carrier;
      const cells = cellsOf(target, all);
      const sources = this.sources.filter((other) => shapesCovariance(other, target)).length;
      const density = densityIn(cells, target);
      carrier.beam = carrierBeam(id, { direction: tracker.direction, density, sources }, cells);
    }
  }

  /** A carrier's power over all else that its beam passes at its frequencies. Above about 10 it is only rough. */
  sinr(id: string): number {
    const { target, tracker, beam } = this.carriers.get(id)!;
    const cells = cellsOf(target, this.latest!.cells);
    const { channelGains } = this.latest!.covariance;
    const all = beam.weights({ ...cells, positionsM: this.positionsM, channelGains });
    const bearing = bearingOf(tracker.direction);
    let [wanted, total] = [0, 0];
    cells.matrices.forEach((matrix, cell) => {
      const weights = new Float64Array(2 * cells.channels.length).map((_, at) => {
        const channel = cells.channels[at >> 1];
        const part = all[2 * (cell * channelGains.length + channel) + (at % 2)] * channelGains[channel];
        return at % 2 ? -part : part;
      });
      total += quadratic(matrix, weights) / cells.count;
      wanted += overlap(weights, cells.aperture.steering(bearing, cells.frequencyAt(cell))) / cells.count;
    });
    wanted *= densityIn(cells, target);
    return Math.min(dbToPower(target.beamSnrDb), wanted / Math.max(total - wanted, Number.MIN_VALUE));
  }

  /** The hooks that keep the beams right while a pipeline runs. */
  hooks({ pilot, onMeasured, onChange }: CarrierBeamHooks): PipelineHooks {
    return {
      // A horn that leaves or joins the sum spoils every null.
      onStateChange: (_channel, _state, timeS) => {
        if (timeS > 0) this.nextS = 0;
      },
      covarianceShare: (timeS) => Number(timeS >= this.nextS),
      onCovariance: (block) => {
        if (block.timeS < this.nextS) return;
        this.average.add(block);
        const covariance = this.average.value;
        if (!covariance || covariance.snapshots < WANTED_SNAPSHOTS)
          return void (this.dropLostHorns(block) && onChange());
        const cells = new Cells(covariance, this.positionsM);
        for (const { tracker } of this.carriers.values()) tracker.observe(cells, block.timeS, pilot());
        onMeasured?.(covariance, cells);
        const { pauseS = PAUSE_S } = this.options;
        this.nextS = block.timeS < this.eagerUntilS ? 0 : block.timeS + pauseS;
        this.average.reset();
        const hasSameHorns = this.latest?.covariance.channelGains.every(
          (gain, n) => gain > 0 === covariance.channelGains[n] > 0,
        );
        if (hasSameHorns && block.timeS < this.holdUntilS) return;
        this.adapt(covariance, 0, cells);
        onChange();
      },
    };
  }

  /** Until there is a new measurement, the last one serves for the horns that are left. False if none has gone. */
  private dropLostHorns({ channelGains: now }: Covariance): boolean {
    const latest = this.latest?.covariance;
    if (!latest?.channelGains.some((gain, n) => gain > 0 && !(now[n] > 0))) return false;
    this.nextS = 0;
    const channelGains = latest.channelGains.map((gain, n) => (now[n] > 0 ? gain : 0));
    this.adapt({ ...latest, channelGains });
    return true;
  }
}
