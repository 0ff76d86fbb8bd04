// Compares a figure with what a scenario expects, and words the result.
import { formatHz } from '../../host/base/units.js';
import type { Expectation } from './steps.js';

type Value = number | string | null;

/** One value; one for each channel, tone or slice; or a set, which is compared whole. Null is not known. */
export type Reading = Value | readonly Value[] | { set: readonly Value[] };

export interface RigCheck {
  name: string;
  passed: boolean;
  /** What was measured and what was expected, in words. */
  detail: string;
  measured: Value | readonly Value[];
}

const MAX_LISTED = 8;

const isSet = (reading: Reading): reading is { set: readonly Value[] } =>
  typeof reading === 'object' && reading !== null && 'set' in reading;

const wordOf = (value: Value): string =>
  Number.isNaN(value)
    ? 'not measurable'
    : typeof value === 'number'
      ? `${Number(value.toFixed(Math.abs(value) < 1 ? 3 : 2))}`
      : (value ?? 'unknown');

function listText(values: readonly Value[]): string {
  if (values.length > 1 && values.every((value) => wordOf(value) === wordOf(values[0])))
    return `all ${wordOf(values[0])}`;
  if (values.length > MAX_LISTED && values.every((value) => typeof value === 'string'))
    return `${values.length} values`;
  if (values.length <= MAX_LISTED || !values.every((value) => typeof value === 'number'))
    return values.map(wordOf).join(', ') || 'none';
  return `${values.length} values from ${wordOf(Math.min(...values))} to ${wordOf(Math.max(...values))}`;
}

/** A single expected value holds for every one that was measured. */
const nth = <Item>(expected: Item | Item[], index: number): Item =>
  Array.isArray(expected) ? expected[index] : expected;

function holds(measured: Value, index: number, { is, value, tolerance, min, max }: Expectation): boolean {
  if (is !== undefined && measured !== nth(is, index)) return false;
  if ((value ?? min ?? max) === undefined) return true;
  if (typeof measured !== 'number' || !(measured >= (min ?? -Infinity) && measured <= (max ?? Infinity)))
    return false;
  return value === undefined || Math.abs(measured - nth(value, index)) <= tolerance!;
}

/** How far a value lies outside what is expected. One that is no number is as far out as can be. */
function missOf(measured: Value, index: number, { is, value, tolerance = 0, min, max }: Expectation): number {
  const wanted = nth(value ?? is, index);
  if (typeof measured !== 'number' || Number.isNaN(measured) || typeof wanted === 'string') return Infinity;
  const offBy = wanted === undefined ? 0 : Math.abs(measured - wanted) - tolerance;
  return Math.max(offBy, (min ?? -Infinity) - measured, measured - (max ?? Infinity));
}

/** Names the worst of the values at `missed`. */
function worstText(values: readonly Value[], missed: readonly number[], expectation: Expectation): string {
  const size = (index: number): number => missOf(values[index], index, expectation);
  const worst = missed.reduce((found, index) => (size(index) > size(found) ? index : found));
  const wanted = nth(expectation.value ?? expectation.is, worst);
  const which =
    missed.length > 1
      ? `${missed.length} of ${values.length} miss, and the worst, number ${worst},`
      : `number ${worst}`;
  return ` (${which} is ${wordOf(values[worst])}${wanted === undefined ? '' : `, not ${wordOf(wanted)}`})`;
}

function limitText({ is, value, tolerance, min, max }: Expectation): string {
  const limits = [
    is !== undefined && listText([is].flat()),
    value !== undefined && `${listText([value].flat())} ± ${tolerance}`,
    min !== undefined && `at least ${min}`,
    max !== undefined && `at most ${max}`,
  ];
  return limits.filter(Boolean).join(' and ');
}

function nameOf({ expect, beam, output, source, frequency, band, from, snapshots }: Expectation): string {
  const parts = [
    expect,
    source && `of ${source}`,
    frequency !== undefined && `at ${formatHz(frequency)}`,
    band && `from ${formatHz(band.lowHz)} to ${formatHz(band.highHz)}`,
    (beam ?? output) && `in ${beam ?? output}`,
    from === 'break' && 'from the break',
    snapshots && `over ${snapshots} snapshots`,
  ];
  return parts.filter(Boolean).join(' ');
}

export function judge(reading: Reading, expectation: Expectation): RigCheck {
  const measured = isSet(reading) ? reading.set : reading;
  const values = [measured].flat();
  const { is, value } = expectation;
  const sameCount = [is, value].every(
    (expected) => !Array.isArray(expected) || expected.length === values.length,
  );
  const missed = [...values.keys()].filter((index) => !holds(values[index], index, expectation));
  const passed = isSet(reading)
    ? is !== undefined && [is].flat().toSorted().join() === values.toSorted().join()
    : values.length > 0 && sameCount && missed.length === 0;
  const named = !isSet(reading) && sameCount && values.length > 1 && missed.length > 0;
  const where = named ? worstText(values, missed, expectation) : '';
  return {
    name: nameOf(expectation),
    passed,
    measured,
    detail: `${listText(values)}${where}; expected ${limitText(expectation)}`,
  };
}
