// Runs sections of the benchmark, or the user's own job, and gathers what they measure as one result.
import { mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { explain, LnbeamError, type Warn, warnOncePerTopic } from '../../host/base/errors.js';
import { packageVersion } from '../../host/base/package-files.js';
import { openMeter } from '../../host/devices/power/meter.js';
import type { BenchContext, Figure } from './figure.js';
import { benchOwnJob, type Headroom, type OwnJob } from './own-job.js';
import { type BenchResult, RESULT_FORMAT, RESULT_VERSION, type SavedFigure, thisMachine } from './result.js';
import { OWN_JOB, SECTIONS } from './sections.js';

export const THESIS_JOB = '4 × ri8 at 200 MS/s into 2 tracked beams of 30 MHz';

export interface BenchPlan extends Pick<
  BenchContext,
  'repeats' | 'durationS' | 'threads' | 'meter' | 'signal'
> {
  sections: readonly string[];
  ownJob?: OwnJob;
  /** Where the run's own folder is made. */
  parentFolder: string;
  warn: Warn;
  /** Hears each section as it ends. A figure's name is indented when it qualifies the one before. */
  onSection(section: string, figures: readonly Figure[], job: string): void;
}

/** Opening the meter first finds a wrong one before the rest has run. */
async function describeMeter({ meter: name, signal }: BenchPlan): Promise<BenchResult['meter']> {
  const meter = await openMeter(name, { signal });
  await meter?.close();
  return meter && { name: meter.name, covers: meter.covers };
}

export async function runBench(plan: BenchPlan): Promise<BenchResult & { headroom?: Headroom }> {
  const { repeats, durationS, threads, signal, parentFolder } = plan;
  const figures: SavedFigure[] = [];
  const warnOnce = warnOncePerTopic(plan.warn);
  let made: string | undefined;
  const context: BenchContext = {
    ...plan,
    measured: figures,
    notice: (text) => warnOnce(text, text),
    folder() {
      try {
        return (made ??= mkdtempSync(join(parentFolder, 'lnbeam-bench-')));
      } catch (error) {
        throw explain(error, `write the benchmark's file in ${parentFolder} (see --dir)`);
      }
    },
  };
  const add = (section: string, measured: Figure[], job: string): void => {
    figures.push(...measured.map((one) => ({ ...one, name: one.name.trim(), section })));
    plan.onSection(section, measured, job);
  };
  try {
    const [date, meter] = [new Date().toISOString(), await describeMeter(plan)];
    const own = plan.ownJob && (await benchOwnJob(context, plan.ownJob));
    if (own) add(OWN_JOB, own.figures, own.job);
    for (const [name, { run }] of Object.entries(SECTIONS))
      if (plan.sections.includes(name)) add(name, await run(context), THESIS_JOB);
    return {
      format: RESULT_FORMAT,
      version: RESULT_VERSION,
      date,
      lnbeam: packageVersion(),
      machine: thisMachine(),
      meter,
      job: own?.job ?? THESIS_JOB,
      threads,
      repeats,
      durationS,
      figures,
      headroom: own?.headroom,
    };
  } catch (error) {
    throw signal.aborted ? new LnbeamError('The benchmark was interrupted.') : error;
  } finally {
    if (made) rmSync(made, { recursive: true, force: true });
  }
}
