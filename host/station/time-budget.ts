// Keeps optional work on the pipeline's thread, such as scans and pictures, within a share of the time.

export interface TimeBudgetLimits {
  share: number;
  /** Time that was not used may be saved for this long, which pays for the slow first runs of the code. */
  savedMs: number;
  /** From the start of one piece of work to the start of the next. */
  leastPauseMs?: number;
  mostPauseMs?: number;
}

export class TimeBudget {
  /** When the work may next be done. */
  dueMs = 0;
  /** When the time that has been used will have fallen to its share of the time that has passed. */
  private paidMs = -Infinity;

  constructor(private readonly limits: TimeBudgetLimits) {}

  spend(startMs: number, endMs = performance.now()): void {
    const { share, savedMs, leastPauseMs = 0, mostPauseMs = Infinity } = this.limits;
    const paidMs = Math.max(this.paidMs, startMs - savedMs) + (endMs - startMs) / share;
    this.paidMs = Math.min(paidMs, startMs + mostPauseMs);
    this.dueMs = Math.max(this.paidMs, startMs + leastPauseMs);
  }
}
