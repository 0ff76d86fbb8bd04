// Reads TOML files against a schema. A mistake gets the file, the line, the key and the nearest valid name.
import { isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';
import { parse, TomlError } from 'smol-toml';
import type { z } from 'zod';
import { UsageError } from '../errors.js';
import { readTextFile } from '../text.js';
import { type Problem, validate } from './problems.js';
import { type KeyPath, lineFinder } from './toml-lines.js';

const MAX_PROBLEMS = 10;

export interface CheckOptions {
  /** What the settings are, such as `station file`. */
  what: string;
  /** The newest format known. A higher top-level `version` is refused before anything else is looked at. */
  version?: number;
  /** The user writes snake_case keys, and the schema has them in camelCase. */
  snakeCase?: boolean;
}

/** Marks a key that is not snake_case, so that no schema knows it and it can be spelt back as it was. */
const VERBATIM = '=';

const toCamel = (key: string): string =>
  /[A-Z=]/.test(key) ? VERBATIM + key : key.replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase());

export const toSnake = (key: string): string =>
  key.startsWith(VERBATIM) ? key.slice(1) : key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

function withCamelKeys(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withCamelKeys);
  if (typeof value !== 'object' || value === null || value instanceof Date) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [toCamel(key), withCamelKeys(item)]));
}

const nameOf = (path: KeyPath): string =>
  path.map((key, at) => (typeof key === 'number' ? `[${key}]` : `${at ? '.' : ''}${String(key)}`)).join('');

function check<T>(
  value: unknown,
  schema: z.ZodType<T>,
  { what, version, snakeCase }: CheckOptions,
  refuse: (problems: Problem[]) => never,
): T {
  const given = (value as { version?: unknown } | null)?.version;
  if (version !== undefined && typeof given === 'number' && given > version) {
    const message = `is ${given}, and this lnbeam reads a ${what} up to version ${version}; upgrade lnbeam`;
    refuse([{ path: ['version'], message }]);
  }
  const result = snakeCase
    ? validate(withCamelKeys(value), schema, toSnake)
    : validate(value, schema, String);
  return 'data' in result ? result.data : refuse(result.problems);
}

function report(problems: readonly (Problem & { place: string })[]): UsageError {
  const lines = problems
    .slice(0, MAX_PROBLEMS)
    .map(({ place, path, message }) => `${place}: ${nameOf(path)} ${message}`.replace(':  ', ': '))
    .map((line) => (/[.?]$/.test(line) ? line : `${line}.`));
  if (problems.length > MAX_PROBLEMS) lines.push(`There are ${problems.length - MAX_PROBLEMS} more.`);
  return new UsageError(lines.join('\n       '));
}

/** Checks settings that are already in memory. */
export function checkSettings<T>(value: unknown, schema: z.ZodType<T>, options: CheckOptions): T {
  return check(value, schema, options, (problems) => {
    throw report(problems.map((problem) => ({ ...problem, place: `In the ${options.what}` })));
  });
}

function parseDocument(text: string, name: string): unknown {
  try {
    return parse(text);
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    const reason = error.message.split('\n')[0].replace('Invalid TOML document: ', '');
    const line = text.split('\n')[error.line - 1]?.trim().slice(0, 100) ?? '';
    const hint = /[“”‘’]/.test(line)
      ? ' Use straight quotes.'
      : /^[^#"']*=\s*[^\s"'[{]*[a-z]/i.test(line)
        ? ' Text, and a number with a unit, go in quotes.'
        : /"[^"]*\\/.test(line)
          ? ' A path with backslashes goes in single quotes.'
          : '';
    throw new UsageError(`${name}, line ${error.line}: \`${line}\` is not valid TOML (${reason}).${hint}`);
  }
}

/** Checks the text, as `readTextFile` gives it, of a TOML file called `name`. */
export function parseToml<T>(text: string, name: string, schema: z.ZodType<T>, options: CheckOptions): T {
  return check(parseDocument(text, name), schema, options, (problems) => {
    const lineOf = lineFinder(text);
    throw report(
      problems
        .map((problem) => ({ ...problem, line: lineOf(problem.path) }))
        .sort((a, b) => (a.line ?? Infinity) - (b.line ?? Infinity) || 0)
        .map((problem) => ({ ...problem, place: problem.line ? `${name}, line ${problem.line}` : name })),
    );
  });
}

/** The path to the first value that holds more than ASCII. */
function firstBeyondAscii(value: unknown, path: KeyPath = []): KeyPath | undefined {
  if (typeof value === 'string') return /\P{ASCII}/u.test(value) ? path : undefined;
  return Object.entries(typeof value === 'object' && value ? value : {})
    .map(([key, item]) => firstBeyondAscii(item, [...path, Array.isArray(value) ? Number(key) : key]))
    .find(Boolean);
}

/** A file does not say which legacy code page it is in. That is harmless in a comment, but not in a name or a path. */
function refuseGuessedText(name: string, text: string): void {
  if (!/\P{ASCII}/u.test(text) || !statSync(name).isFile()) return;
  const bytes = readFileSync(name);
  const isUtf16 = bytes.includes(0);
  const path = isUtf16 || isUtf8(bytes) ? undefined : firstBeyondAscii(parseDocument(text, name));
  if (!path) return;
  const message = 'holds bytes that are not UTF-8, so its letters are unknown. Save the file as UTF-8';
  throw report([{ place: `${name}, line ${lineFinder(text)(path)}`, path, message }]);
}

export async function loadToml<T>(path: string, schema: z.ZodType<T>, options: CheckOptions): Promise<T> {
  const text = readTextFile(path, options.what);
  refuseGuessedText(path, text);
  return parseToml(text, path, schema, options);
}
