// Where a report goes.
import { stat } from 'node:fs/promises';
import { refuseOverwrite } from '../capture/overwrite.js';
import { LnbeamError } from '../base/errors.js';
import { replaceFile } from '../base/replace-file.js';

export interface ReportFile {
  /** The HTML file to write. */
  out: string;
  /** Replace it if it exists. */
  force?: boolean;
}

/** Refuses a path that cannot take a report, so that no work is done for nothing. */
export async function checkReportPath(out: string, force = false): Promise<void> {
  if ((await stat(out).catch(() => undefined))?.isFile() === false) {
    throw new LnbeamError(`Cannot write ${out}: it is not a plain file; name an .html file.`);
  }
  refuseOverwrite(out, force);
}

/** Writes the whole report or nothing: a full disk leaves an earlier one as it was. */
export async function writeReport({ out, force }: ReportFile, document: string): Promise<void> {
  await checkReportPath(out, force);
  await replaceFile(out, document);
}
