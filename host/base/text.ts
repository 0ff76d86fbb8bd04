// The one place that decodes users' text files, however their editor or spreadsheet saved them.
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { explain, LnbeamError, messageOf } from './errors.js';

export const MAX_TEXT_BYTES = 64 * 2 ** 20;
const READ_BYTES = 1 << 16;
/** Enough to tell UTF-16 from UTF-8 by where its zero bytes fall. */
const SNIFF_BYTES = 512;

type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be';

function encodingOf(bytes: Uint8Array): Encoding {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  const head = bytes.subarray(0, SNIFF_BYTES);
  const zeros = (parity: number): number => head.filter((byte, i) => byte === 0 && i % 2 === parity).length;
  const [even, odd] = [zeros(0), zeros(1)];
  if (Math.abs(odd - even) <= head.length / 4) return 'utf-8';
  return odd > even ? 'utf-16le' : 'utf-16be';
}

/**
 * Decodes UTF-8 or UTF-16, with or without a byte-order mark, and makes every line end in `\n`. Bytes that are
 * not UTF-8 are taken as Windows-1252, which changes only names and comments: keys and numbers are ASCII.
 */
export function decodeText(bytes: Uint8Array): string {
  const encoding = encodingOf(bytes);
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: encoding === 'utf-8' }).decode(bytes);
  } catch {
    // Some versions of Node decode this as Latin-1 unless it is streamed.
    text = new TextDecoder('windows-1252').decode(bytes, { stream: true }).replace(/^ï»¿/, '');
  }
  return text
    .replace(/^\uFEFF+/, '')
    .replace(/\r+\n?/g, (ends) => (ends.endsWith('\n') ? '\n' : '\n'.repeat(ends.length)));
}

/** Sorts names as people do, with 2 before 10. */
export const naturalOrder = (a: string, b: string): number => a.localeCompare(b, 'en', { numeric: true });

/** Refuses a text file that is too large, before it is read. `label` is as in `the station file a.toml`. */
export function checkTextSize(bytes: number, label: string): void {
  if (bytes <= MAX_TEXT_BYTES) return;
  throw new LnbeamError(
    `Cannot read ${label}: it is over the limit of ${MAX_TEXT_BYTES / 2 ** 20} MiB for text. Check that it is the right file.`,
  );
}

const labelOf = (path: string, what: string): string =>
  `${/^(the|an?) /.test(what) ? '' : 'the '}${what} ${path}`;

/** Reads a text file. `what` says what it is for, as in `station file`. */
export function readTextFile(path: string, what: string): string {
  const label = labelOf(path, what);
  const chunks: Buffer[] = [];
  let fd: number | undefined;
  try {
    fd = openSync(path, 'r');
    checkTextSize(fstatSync(fd).size, label);
    // A pipe has no size, so the limit is also checked on the way.
    for (let total = 0, count = -1; count !== 0; checkTextSize((total += count), label)) {
      const chunk = Buffer.allocUnsafe(READ_BYTES);
      count = readSync(fd, chunk);
      chunks.push(chunk.subarray(0, count));
    }
  } catch (error) {
    throw explain(error, `read ${label}`);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
  const text = decodeText(Buffer.concat(chunks));
  if (text.includes('\0')) {
    throw new LnbeamError(
      `Cannot read ${label}: it is not UTF-8 or UTF-16 text. Check that it is the right file.`,
    );
  }
  return text;
}

/** Where JSON first goes wrong. V8 gives a position for most faults, and for the rest only by bisection. */
function faultOffset(text: string, message: string): number {
  const stated = /at position (\d+)/.exec(message);
  if (stated) return Number(stated[1]);
  const holdsFault = (length: number): boolean => {
    try {
      JSON.parse(text.slice(0, length));
      return false;
    } catch (error) {
      return !/at position|end of JSON/.test(messageOf(error));
    }
  };
  let [good, bad] = [0, text.length];
  while (bad - good > 1) {
    const middle = (good + bad) >>> 1;
    if (holdsFault(middle)) bad = middle;
    else good = middle;
  }
  return good;
}

/** Parses JSON; an error gives the line. `label` is as in `the metadata a.sigmf-meta`. */
export function parseJson(text: string, label: string): unknown {
  if (text.trim() === '')
    throw new LnbeamError(`Cannot read ${label}: it is empty. Check that it is the right file.`);
  try {
    return JSON.parse(text);
  } catch (error) {
    const message = messageOf(error);
    const lines = text.slice(0, faultOffset(text, message)).split('\n');
    const cause = message.replace(/( in JSON)? at position.*|, (\.\.\.)?".*/s, '').replace(/\p{Cc}/gu, ' ');
    throw new LnbeamError(
      `Cannot read ${label}: it is not valid JSON at line ${lines.length}, column ${lines[lines.length - 1].length + 1} ` +
        `(${cause}). Correct it there.`,
    );
  }
}

/** Reads a JSON file. `what` says what it is for, as in `calibration file`. */
export function readJsonFile(path: string, what: string): unknown {
  return parseJson(readTextFile(path, what), labelOf(path, what));
}
