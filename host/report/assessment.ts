// From measurements to a verdict, and what to fix.
import { formatDuration, formatHz, powerToDb } from '../base/units.js';
import { median } from '../dsp/statistics.js';
import { CHANNEL_CHECKS, clipping, loss } from './findings/channels.js';
import type { Check, Finding } from './findings/finding.js';
import { gainFindings, gainsOf } from './findings/gain.js';
import type { Measurements } from './measure/measure.js';

export interface Assessment {
  /** `unproven`: nothing is wrong, but the capture cannot show that the horns add. */
  verdict: 'good' | 'unproven' | 'degraded' | 'failed';
  headline: string;
  /** The worst first. */
  findings: Finding[];
  /** The median over the targets of a beam's SNR over the mean horn's; null when none could be measured. */
  snrGainDb: number | null;
  /** What the horns that were in the sum would give at best, if they were alike. */
  idealSnrGainDb: number | null;
}

/** Why the capture cannot show that the horns add, if it cannot. */
function doubtOf(found: Measurements): string | undefined {
  const { summed, health, fits, cablesKnown, targets } = found;
  if (health.horns.length === 1) return 'There is one channel, and so nothing to add.';
  if (summed.length === 0) return 'The start of the capture is too short or too broken to measure gain in.';
  if (summed.length === 2 && !cablesKnown)
    return 'Both horns work, but any phase between two horns fits some angle. Calibrate the cables before trusting one.';
  if (summed.every((n) => health.horns[n].coherence !== null)) return undefined;
  if (fits.length > 0 || gainsOf(found).length > 0) {
    if (found.plottedS >= health.status.frames / found.format.sampleRateHz) return undefined;
    return `All ${summed.length} horns add in the first ${formatDuration(found.plottedS)}, but no source is wide enough to show that they go on adding. Record a satellite or a noise lamp.`;
  }
  const what =
    targets.length > 0
      ? 'no source is strong enough'
      : `there is no source${found.pilot ? ' but the pilot' : ''}`;
  return `All ${summed.length} horns ${found.pilot || found.sky ? 'are locked' : 'work'}, but ${what} to show that they add. Record a satellite or a noise lamp.`;
}

/** The frequencies at which there was a source to see the horns add on, as the end of a sentence. */
function whereMeasured({ fits, targets }: Measurements): string {
  const sources = [...fits, ...targets];
  if (sources.length === 0) return ' on what they hear';
  const edges = sources.flatMap(({ frequencyHz, bandwidthHz }) => [
    frequencyHz - bandwidthHz / 2,
    frequencyHz + bandwidthHz / 2,
  ]);
  const [low, high] = [Math.min(...edges), Math.max(...edges)].map((hz) => formatHz(hz, 1));
  return low === high ? ` at ${low}` : ` on the sources from ${low} to ${high}`;
}

function findingsOf(found: Measurements): Finding[] {
  const { failure } = found.health;
  const run = (...checks: Check[]): Finding[] => checks.flatMap((check) => check(found) || []);
  if (failure) {
    // An error's first sentence is its cause, and the rest is its remedy.
    const [, message, remedy = ''] = /^(.*?\.)(?: (.*))?$/s.exec(failure) ?? [failure, failure];
    return [{ id: 'no-signal', level: 'bad', message, remedy }, ...run(clipping, loss)];
  }
  return [...run(...CHANNEL_CHECKS), ...gainFindings(found)];
}

export function assess(found: Measurements): Assessment {
  const findings = findingsOf(found).sort((a, b) => Number(b.level === 'bad') - Number(a.level === 'bad'));
  const [gainsDb, horns] = [gainsOf(found), found.summed.length];
  const snrGainDb = gainsDb.length > 0 ? median(gainsDb) : null;
  const idealSnrGainDb = horns > 0 ? powerToDb(horns) : null;
  const verdict = (word: Assessment['verdict'], headline: string): Assessment => ({
    verdict: word,
    headline,
    findings,
    snrGainDb,
    idealSnrGainDb,
  });
  const things = findings.length === 1 ? 'one thing' : `${findings.length} things`;
  if (findings[0]?.level === 'bad')
    return verdict('failed', `The array does not work as one: ${things} to fix.`);
  if (findings.length > 0) return verdict('degraded', `The array falls short: ${things} to fix.`);
  const doubt = doubtOf(found);
  if (doubt) return verdict('unproven', doubt);
  const gained =
    snrGainDb === null
      ? ''
      : `, and gain ${snrGainDb.toFixed(1)} dB of SNR out of ${idealSnrGainDb!.toFixed(1)}`;
  return verdict('good', `All ${horns} horns add in phase${whereMeasured(found)}${gained}.`);
}
