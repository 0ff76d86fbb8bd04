// Scans the running pipeline's covariance for the carriers that downloads need, and keeps their beams.
//
// Whenever a source comes or goes, there is a quick scan, so that little is missed, and then a thorough one.
import type { Position } from '../array/geometry.js';
import { CarrierBeams } from '../download/carrier-beams.js';
import { Baseline } from '../download/change.js';
import type { MatchOptions } from '../download/identity.js';
import type { Covariance, PipelineHooks } from '../engine/types.js';
import type { Aperture } from '../targets/aperture.js';
import { CovarianceAverage } from '../targets/average.js';
import { Cells } from '../targets/cells.js';
import { findIn, sourcesOf } from '../targets/detection/find.js';
import type { FindOptions, Target } from '../targets/types.js';
import { TimeBudget } from './time-budget.js';

/** In each cell: 10 ms of the thesis's band. */
const THOROUGH_SNAPSHOTS = 1024;
/** Seconds of input between scans of a sky that does not change. */
const RESCAN_S = 10;
/** A scan holds up the pipeline. Behind a live source scans take at most this share of the time, after a few. */
const LIVE_BUDGET = { share: 0.1, savedMs: 10_000 };

export interface CarrierScan {
  targets: readonly Target[];
  /** The targets, and what may be carriers in a band with more sources than horns. */
  sources: readonly Target[];
  thorough: boolean;
  aperture: Aperture;
  /** How far directions and frequencies may differ from those of another lock. */
  matching: MatchOptions;
  /** Where a download asks for a beam on the carrier that it has chosen. */
  beams: CarrierBeams;
}

export interface FinderOptions {
  live: boolean;
  matching: MatchOptions;
  findOptions(): FindOptions;
  onScan(scan: CarrierScan): void;
}

export class CarrierFinder {
  readonly beams: CarrierBeams;
  private readonly average = new CovarianceAverage();
  private baseline?: Baseline;
  private due?: 'quick' | 'thorough';
  private nextScanS = 0;
  /** The input up to this time was scanned before the pipeline came to it. */
  private previewedS = 0;
  private readonly budget = new TimeBudget(LIVE_BUDGET);

  constructor(
    private readonly positionsM: readonly Position[],
    private readonly options: FinderOptions,
  ) {
    this.beams = new CarrierBeams(positionsM, {});
  }

  /** Measures from the next block on, and scans. */
  rescan(): void {
    this.due = 'quick';
    this.average.reset();
    this.beams.remeasure(Infinity);
  }

  /** The hooks for a new pipeline. `onChange` gives it the beams again. */
  hooks(onChange: () => void): PipelineHooks {
    this.rescan();
    const hooks = this.beams.hooks({
      pilot: () => this.options.findOptions().pilot,
      onMeasured: (covariance, cells) => this.take(covariance, cells),
      onChange,
    });
    return {
      ...hooks,
      // What was let go while nothing was locked may be back, in a sky that looks as it did.
      onStateChange: (_channel, state) => void (state !== 'holdover' && this.rescan()),
    };
  }

  /** Scans the first `durationS` of a recording, and has the beams ready for it. */
  preview(covariance: Covariance, findOptions: FindOptions, durationS: number): void {
    this.scan(covariance, true, findOptions);
    this.beams.adapt(covariance, (this.previewedS = durationS));
  }

  private take(covariance: Covariance, cells: Cells): void {
    if (covariance.timeS < this.previewedS) return this.beams.remeasure();
    if (this.baseline?.differsFrom(cells) ?? true) {
      this.baseline = new Baseline(cells);
      // This measurement may hold only the first moments of the change.
      if (this.due !== 'quick') return this.rescan();
    }
    if (covariance.timeS >= this.nextScanS) this.due ??= 'thorough';
    const mustWait = this.options.live && performance.now() < this.budget.dueMs;
    if (this.due && !mustWait) {
      this.average.add(covariance);
      const mean = this.average.value!;
      const thorough = mean.snapshots >= THOROUGH_SNAPSHOTS;
      if (thorough || this.due === 'quick') this.scan(mean, thorough, this.options.findOptions());
    }
    this.beams.remeasure(this.due && !mustWait ? Infinity : 0);
  }

  private scan(covariance: Covariance, thorough: boolean, findOptions: FindOptions): void {
    const { matching, onScan } = this.options;
    const startMs = performance.now();
    const cells = new Cells(covariance, this.positionsM);
    const list = findIn(cells, findOptions);
    const sources = (this.beams.sources = sourcesOf(list));
    this.due = thorough ? undefined : 'thorough';
    this.nextScanS = covariance.timeS + RESCAN_S;
    if (thorough) this.average.reset();
    this.budget.spend(startMs);
    onScan({
      targets: list.targets,
      sources,
      thorough,
      aperture: cells.aperture,
      matching,
      beams: this.beams,
    });
  }
}
