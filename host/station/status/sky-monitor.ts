// Covariances and scans for those who watch a station. They are made only while someone does, and only as often
// as a small share of the pipeline's time pays for.
import type { Covariance, PipelineHooks } from '../../engine/types.js';
import { messageOf, type Warn } from '../../base/errors.js';
import { CovarianceAverage } from '../../targets/average.js';
import type { Target } from '../../targets/types.js';
import { TimeBudget } from '../time-budget.js';

type Listener = (covariance: Covariance) => void;

/** Of the pipeline's thread: for covariances and their listeners, and as much again for scans. */
const BUDGET = { share: 0.007, savedMs: 30_000 };

export class SkyMonitor {
  /** From the latest scan. */
  targets: Target[] = [];
  private readonly listeners = new Set<{ listener: Listener }>();
  private readonly average = new CovarianceAverage();
  /** When the covariance now being measured was asked for. */
  private askedMs?: number;
  private readonly covariances = new TimeBudget({ ...BUDGET, leastPauseMs: 400 });
  private readonly scans = new TimeBudget({ ...BUDGET, leastPauseMs: 3000 });

  constructor(
    private readonly scan: (covariance: Covariance) => Target[],
    private readonly warn: Warn,
    private readonly nowMs: () => number = () => performance.now(),
  ) {}

  readonly hooks = {
    covarianceShare: (): number => {
      this.askedMs =
        this.listeners.size > 0 && this.nowMs() >= this.covariances.dueMs ? this.nowMs() : undefined;
      return this.askedMs === undefined ? 0 : 1;
    },
    onCovariance: (covariance: Covariance): void => {
      const { askedMs } = this;
      if (askedMs === undefined) return;
      this.askedMs = undefined;
      this.average.add(covariance);
      for (const { listener } of this.listeners) this.guarded(() => listener(covariance));
      this.covariances.spend(askedMs, this.nowMs());
      if (this.nowMs() >= this.scans.dueMs) this.scanNow();
    },
  } satisfies PipelineHooks;

  watch(listener: Listener): () => void {
    const entry = { listener };
    this.listeners.add(entry);
    return () => {
      this.listeners.delete(entry);
      if (this.listeners.size === 0) this.forget();
    };
  }

  /** For when what has been seen no longer holds. */
  forget(): void {
    this.targets = [];
    this.average.reset();
  }

  private scanNow(): void {
    const [startMs, mean] = [this.nowMs(), this.average.value];
    this.forget();
    if (mean) this.guarded(() => (this.targets = this.scan(mean)));
    this.scans.spend(startMs, this.nowMs());
  }

  /** The beams do not depend on any watcher. */
  private guarded(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.warn(`The live view failed: ${messageOf(error)}`);
    }
  }
}
