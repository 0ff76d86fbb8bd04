// Writes a whole file or nothing: a full disk or a power cut leaves the old one as it was.
import { mkdir, realpath, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { explain } from './errors.js';
import { Queue } from './link.js';

/** Two writes of one file at once would share a draft. */
const turns = new Queue();

/** A link is followed, and a device is written to. The file keeps its permissions, since it may hold a token. */
export function replaceFile(path: string, text: string): Promise<void> {
  return turns.run(async () => {
    const old = await stat(path).catch(() => undefined);
    const real = old?.isFile() ? await realpath(path) : path;
    const draft = `${real}.${process.pid}.tmp`;
    try {
      if (old && !old.isFile()) return await writeFile(path, text);
      await mkdir(dirname(real), { recursive: true });
      await writeFile(draft, text, { mode: old?.mode, flush: true });
      await rename(draft, real);
    } catch (error) {
      await rm(draft, { force: true }).catch(() => {});
      throw explain(error, `write ${path}`);
    }
  });
}
