// The names that a folder's carriers have been given, kept in the folder so that they hold across restarts.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { LnbeamError } from '../../base/errors.js';
import { readJsonFile } from '../../base/text.js';
import { type CarrierPlace, matchCarriers, type MatchOptions } from '../../download/identity.js';
import type { Aperture } from '../../targets/aperture.js';
import { NAME_PATTERN } from '../settings/names.js';
import { replaceFile } from '../../base/replace-file.js';

const FILE = 'carriers.json';
const VERSION = 1;

const schema = z.object({
  version: z.literal(VERSION),
  carriers: z.array(
    z.object({
      name: z.string().regex(NAME_PATTERN),
      angleDeg: z.number().nullable(),
      elevationDeg: z.number().optional(),
      frequencyHz: z.number(),
      bandwidthHz: z.number().positive(),
    }),
  ),
});

type Entry = CarrierPlace & { name: string };

/** A name such as `11765.5MHz_+2.0deg`, with a number after it if that is taken. */
export function nameFor(
  { frequencyHz, angleDeg }: Pick<CarrierPlace, 'frequencyHz' | 'angleDeg'>,
  isTaken: (name: string) => boolean,
): string {
  const tenths = Math.round(10 * (angleDeg ?? 0));
  const angle = angleDeg === null ? '' : `_${tenths < 0 ? '-' : '+'}${(Math.abs(tenths) / 10).toFixed(1)}deg`;
  const stem = `${(Math.abs(frequencyHz) / 1e6).toFixed(1)}MHz${angle}`;
  let name = stem;
  for (let count = 2; isTaken(name); count++) name = `${stem}_${count}`;
  return name;
}

export class CarrierNames {
  private readonly path: string;
  private readonly entries: Entry[] = [];

  /** Throws if the folder's list cannot be read. */
  constructor(folder: string) {
    this.path = join(folder, FILE);
    if (existsSync(this.path)) {
      const { data } = schema.safeParse(readJsonFile(this.path, 'list of carriers'));
      if (!data) {
        throw new LnbeamError(
          `Cannot use ${this.path}: it is not a list of carriers of version ${VERSION}. Mend it, or remove it to have the carriers named afresh.`,
        );
      }
      this.entries = data.carriers;
    }
  }

  has(name: string): boolean {
    return this.entries.some((entry) => entry.name === name);
  }

  /** The name that each carrier in view has had before, if any. */
  recall(inView: readonly CarrierPlace[], aperture: Aperture, options: MatchOptions): (string | undefined)[] {
    return matchCarriers(this.entries, inView, aperture, options).map((entry) => entry?.name);
  }

  /** Notes where these carriers are now, and saves the list. */
  remember(carriers: readonly Entry[]): Promise<void> {
    for (const { name, angleDeg, elevationDeg, frequencyHz, bandwidthHz } of carriers) {
      const entry = { name, angleDeg, elevationDeg, frequencyHz, bandwidthHz };
      const index = this.entries.findIndex((other) => other.name === name);
      this.entries[index < 0 ? this.entries.length : index] = entry;
    }
    return replaceFile(
      this.path,
      `${JSON.stringify({ version: VERSION, carriers: this.entries }, null, 2)}\n`,
    );
  }
}
