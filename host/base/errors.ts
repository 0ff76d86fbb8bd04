let word = (message: string): string => message;

/** Has every later error's message pass through `wording`. The library uses it to name options in place of flags. */
export function wordErrorsWith(wording: typeof word): void {
  word = wording;
}

/** A failure that the user can act on. Its message names the cause and the remedy; the command exits 1. */
export class LnbeamError extends Error {
  override readonly name: string = 'LnbeamError';

  constructor(message = '', options?: ErrorOptions) {
    super(word(message), options);
  }
}

/** A wrong flag, argument or setting; the command exits 2. */
export class UsageError extends LnbeamError {
  override readonly name: string = 'UsageError';
}

/** Receives a warning: one plain sentence that names what it is about. */
export type Warn = (message: string) => void;
export type WarnOnce = (topic: unknown, message: string) => void;

/** Passes on only the first warning about each topic. */
export function warnOncePerTopic(warn: Warn): WarnOnce {
  const topics = new Set<unknown>();
  return (topic, message) => {
    if (!topics.has(topic)) warn(message);
    topics.add(topic);
  };
}

const SYSTEM_CAUSES: Record<string, string> = {
  ENOENT: 'there is no such file or folder; check the path',
  ENOTDIR: 'part of the path is not a folder; check the path',
  EISDIR: 'it is a folder, not a file',
  EEXIST: 'it already exists; pass --force to overwrite it',
  EACCES: 'permission was denied',
  EPERM: 'permission was denied',
  EROFS: 'the file system is read-only; write somewhere else',
  ENOSPC: 'the disk is full (no space left); free some space or write somewhere else',
  EDQUOT: 'the disk quota is used up; free some space or write somewhere else',
  EFBIG: 'the file is too large for this file system or process limit; write somewhere else',
  EPIPE: 'the pipe was closed by the program reading it',
  EADDRINUSE: 'the address is already in use; stop the other program or choose another port',
  EADDRNOTAVAIL: 'this machine has no such address',
};

/** The message of anything thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Words a system error for the user. `action` completes "Cannot …", as in `write beam-0.sigmf-data`. */
export function explain(error: unknown, action: string): LnbeamError {
  if (error instanceof LnbeamError) return error;
  const code = (error as NodeJS.ErrnoException | undefined)?.code ?? '';
  return new LnbeamError(`Cannot ${action}: ${SYSTEM_CAUSES[code] ?? messageOf(error)}.`, { cause: error });
}
