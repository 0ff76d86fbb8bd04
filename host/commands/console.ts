// How every command talks: results on standard output, all else on standard error.
import type { Warn } from '../base/errors.js';

const MAX_WARNINGS = 100;

export class CommandConsole {
  readonly warnings: string[] = [];

  /** Something that follows whatever result the command prints, such as the state of its source. */
  appendix?: { value: object; text(): string };

  constructor(readonly json: boolean = false) {}

  /** Prints a warning once, and keeps it for the JSON result. */
  readonly warn: Warn = (message) => {
    const kept = this.keep(message);
    if (kept) this.note(`warning: ${kept}`);
  };

  /** Keeps a warning for the JSON result. Returns the text that was kept, unless it is a repeat or over the limit. */
  keep(message: string): string | undefined {
    if (this.warnings.length > MAX_WARNINGS || this.warnings.includes(message)) return undefined;
    this.warnings.push(this.warnings.length === MAX_WARNINGS ? 'Further warnings are left out.' : message);
    return this.warnings.at(-1);
  }

  /** A line for people, on standard error. On a terminal it replaces any progress bar. */
  readonly note = (line: string): void => {
    process.stderr.write(`${process.stderr.isTTY ? '\r\x1b[K' : ''}${line}\n`);
  };

  /** Prints the result: one JSON object with `warnings` under `--json`, and otherwise the text. */
  result(value: object, text: () => string): void {
    const { appendix, warnings } = this;
    const output = this.json
      ? JSON.stringify({ ...value, ...appendix?.value, warnings }, null, 2)
      : [text(), ...(appendix ? [appendix.text()] : [])].join('\n\n');
    process.stdout.write(`${output}\n`);
  }
}

/** A number for a table's cell, or a dash. */
export const fixed = (value: number | null | undefined, decimals: number, scale = 1): string =>
  typeof value === 'number' ? (value * scale).toFixed(decimals) : '-';

/** Lays rows out in columns under a header. Columns that hold only numbers are right-aligned. */
export function table(header: readonly string[], rows: readonly (readonly string[])[]): string {
  const widths = header.map((title, column) =>
    Math.max(title.length, ...rows.map((row) => row[column].length)),
  );
  const numeric = header.map((_, column) => rows.every((row) => /^([-+−]?\d|-?$)/.test(row[column])));
  const line = (row: readonly string[]): string =>
    row
      .map((cell, column) => (numeric[column] ? cell.padStart(widths[column]) : cell.padEnd(widths[column])))
      .join('  ')
      .trimEnd();
  return [header, ...rows].map(line).join('\n');
}
