// Writes a running station's beams to its station file. Every other line stays, and so does a beam that has not changed.
import { statSync } from 'node:fs';
import { dirname, relative } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { parse, stringify } from 'smol-toml';
import { LnbeamError, messageOf } from '../../base/errors.js';
import { given } from '../../base/settings/table.js';
import { readTextFile } from '../../base/text.js';
import type { BeamSpec } from '../../targets/types.js';
import type { DownloadOutputSettings } from './settings.js';
import { stationSettingsOf } from './station-file.js';
import { replaceFile } from '../../base/replace-file.js';

/** A `[[beams]]` table: its header, and the lines up to its last key. Comments after that belong to what follows. */
const BEAM_TABLE =
  /^[ \t]*\[\[\s*beams\s*\]\].*\n(?:(?:[ \t]*(?:#.*)?\r?\n)*[ \t]*(?!\[\[?\s*[a-z])[^\s#].*\n)*/gm;

const same = (a: unknown, b: unknown): boolean =>
  isDeepStrictEqual(JSON.parse(JSON.stringify(a)), JSON.parse(JSON.stringify(b)));

/** `tlePath` is the file that the station file gives for this beam's orbit. */
function tableOf({ id, direction, follow, nulls, taper, adaptive }: BeamSpec, tlePath: unknown): string {
  const target = follow?.kind === 'target' ? follow : undefined;
  const table = given({
    id,
    angle_deg: direction?.angleDeg,
    elevation_deg: direction?.elevationDeg,
    range_m: direction?.rangeM,
    follow: target?.kind,
    frequency: target?.frequencyHz,
    bandwidth: target?.bandwidthHz,
    longitude_deg: follow?.kind === 'geostationary' ? follow.longitudeDeg : undefined,
    tle: follow?.kind === 'tle' ? tlePath : undefined,
    nulls: nulls?.map(({ angleDeg, elevationDeg }) =>
      elevationDeg === undefined ? angleDeg : [angleDeg, elevationDeg],
    ),
    taper,
    adaptive,
  });
  return stringify({ beams: [table] }).trim() + '\n';
}

/** Takes out a list of beams written as `beams = […]`, which ends at the first line that makes it valid. */
function withoutInlineBeams(text: string): string {
  const start = text.search(/^[ \t]*beams\s*=/m);
  if (start < 0 || /^[ \t]*\[/m.test(text.slice(0, start))) return text;
  for (let end = start; (end = text.indexOf('\n', end) + 1) > 0;) {
    try {
      parse(text.slice(start, end));
      return text.slice(0, start) + text.slice(end);
    } catch {
      continue;
    }
  }
  return text;
}

/** The text of a station file in `folder`, with `beams` in place of its own. Throws unless it reads back as that. */
export function withBeams(text: string, folder: string, beams: readonly BeamSpec[]): string {
  const tables = parse(text);
  const [before, written] = [
    stationSettingsOf(tables, folder),
    (tables.beams ?? []) as { id?: string; tle?: string }[],
  ];
  const rest = withoutInlineBeams(text.replace(/(?<!\n)$/, '\n'));
  const blocks = rest.match(BEAM_TABLE) ?? [];
  const wanted = beams.map((spec, place) => {
    const old = before.beams.findIndex(({ id }) => id === spec.id);
    // A table with no id is named by its place.
    const keeps = blocks[old] && same(before.beams[old], spec) && (old === place || written[old].id);
    return keeps ? blocks[old] : tableOf(spec, written[old]?.tle);
  });
  let place = 0;
  const edited =
    blocks.length === 0
      ? [rest, ...wanted].join('\n')
      : rest.replace(BEAM_TABLE, () =>
          ++place < blocks.length ? (wanted[place - 1] ?? '') : wanted.slice(place - 1).join('\n'),
        );
  if (same(stationSettingsOf(parse(edited), folder), { ...before, beams })) return edited;
  throw new LnbeamError(
    "a station file cannot hold one of them, such as a null's range, or an orbit that is in no file.",
  );
}

/** Adds the `downloads` that the text does not have by name. */
function withDownloads(text: string, folder: string, downloads: readonly DownloadOutputSettings[]): string {
  const { outputs } = stationSettingsOf(parse(text), folder);
  const tables = downloads
    .filter((download) => !outputs.some(({ name }) => name === download.name))
    .map(({ type, name, beam, file, frequencyHz }) =>
      given({ type, name, beam, file: relative(folder, file!), frequency: frequencyHz }),
    );
  if (tables.length === 0) return text;
  const edited = `${text}\n${stringify({ outputs: tables }).trim()}\n`;
  try {
    stationSettingsOf(parse(edited), folder);
  } catch {
    throw new LnbeamError(
      'the added downloads do not fit its outputs. Write those as [[outputs]] tables, each with a name.',
    );
  }
  return edited;
}

/** Saves the `downloads` that were added with the beams too. A failure leaves the file as it was. */
export async function saveBeams(
  path: string,
  beams: readonly BeamSpec[],
  downloads: readonly DownloadOutputSettings[] = [],
): Promise<void> {
  try {
    if (!statSync(path).isFile()) throw new LnbeamError('it is not a regular file.');
    const text = withBeams(readTextFile(path, 'station file'), dirname(path), beams);
    await replaceFile(path, withDownloads(text, dirname(path), downloads));
  } catch (error) {
    throw new LnbeamError(`The beams were not saved to ${path}: ${messageOf(error)}`);
  }
}
