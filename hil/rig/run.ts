// Runs a scenario from an empty bench to an empty bench.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { explain, messageOf, type Warn } from '../../host/base/errors.js';
import type { StationEvent } from '../../host/station/types.js';
import type { ScenarioOutcome } from '../../host/report/scenario-report.js';
import type { Bench } from './bench.js';
import type { Hardware } from './hardware.js';
import { precalibrate } from './precalibrate.js';
import type { Scenario } from './scenario-file.js';
import { Session } from './session.js';
import { openBench } from './setup.js';
import { isSampleFigure, type Step } from './steps.js';
import { tableOf } from './toml-table.js';
import type { RigCheck } from './verdict.js';

const MAX_EVENTS = 500;

export interface ScenarioResult extends ScenarioOutcome {
  durationS: number;
  checks: RigCheck[];
  events: { timeS: number; message: string }[];
}

export interface ScenarioOptions {
  hardware?: Hardware;
  signal?: AbortSignal;
  /** Hears each line of the timeline as it happens. */
  onEvent?(timeS: number, message: string): void;
  /** Called after the last step. While it returns true and nothing has failed, the same station takes the steps again. */
  again?(): boolean;
}

const stepText = (step: Step): string =>
  Object.entries(tableOf(step))
    .map(([key, value]) => `${key} = ${JSON.stringify(value)}`)
    .join(', ');

function scratchFolder(): string {
  try {
    return mkdtempSync(join(tmpdir(), 'lnbeam-rig-'));
  } catch (error) {
    throw explain(error, `make a folder in ${tmpdir()}`);
  }
}

/** Whatever keeps the scenario from its end is in the outcome. */
export async function runScenario(
  scenario: Scenario,
  options: ScenarioOptions = {},
): Promise<ScenarioResult> {
  const { hardware = {}, signal = new AbortController().signal } = options;
  const { name, description, calibrate, steps } = scenario;
  const outcome: ScenarioResult = { name, description, passed: false, durationS: 0, checks: [], events: [] };
  const { checks, events } = outcome;
  const startMs = performance.now();
  const nowS = (): number => Math.round(performance.now() - startMs) / 1000;
  const note: Warn = (message) => {
    if (events.push({ timeS: nowS(), message }) > MAX_EVENTS) events.shift();
    options.onEvent?.(nowS(), message);
  };
  const onEvent = ({ message }: StationEvent): void => note(message);
  const fail = (error: unknown): void => void (outcome.error ??= messageOf(error));

  /** False when the station never got to where the later steps start from. */
  async function takeSteps(session: Session): Promise<boolean> {
    for (const [index, step] of steps.entries()) {
      if (!('expect' in step)) note(`Rig: ${stepText(step)}`);
      const check = await session.perform(step).catch((error: unknown) => {
        throw new Error(`Step ${index + 1} (${stepText(step)}): ${messageOf(error)}`);
      });
      if (!check || !('expect' in step)) continue;
      checks.push(check);
      note(`Rig: ${check.passed ? 'passed' : 'FAILED'} ${check.name}: ${check.detail}`);
      if (!check.passed && !isSampleFigure(step.expect) && !session.stopped) return false;
    }
    return checks.every(({ passed }) => passed);
  }

  const scratch = scratchFolder();
  let bench: Bench | undefined;
  try {
    bench = await openBench(scenario, hardware, scratch, note);
    if (calibrate) {
      const calibration = await precalibrate(bench, calibrate, onEvent, signal);
      bench.settings = { ...bench.settings, array: { ...bench.settings.array, calibration } };
    }
    const session = await Session.start(scenario, bench, onEvent, signal);
    try {
      while ((await takeSteps(session)) && options.again?.());
    } catch (error) {
      fail(error);
    }
    checks.push(...(await session.close()));
  } catch (error) {
    fail(error);
  } finally {
    await bench?.close();
    rmSync(scratch, { recursive: true, force: true });
  }
  return {
    ...outcome,
    durationS: nowS(),
    passed: outcome.error === undefined && checks.every(({ passed }) => passed),
  };
}
