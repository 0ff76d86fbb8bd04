// Downloads of chosen carriers that a user adds to a running station.
import { dirname, join, resolve } from 'node:path';
import { LnbeamError, UsageError } from '../base/errors.js';
import { Queue } from '../base/link.js';
import { given } from '../base/settings/table.js';
import type { BeamPath } from './beam-path.js';
import type { DownloadOutputSettings, StationSettings } from './settings/settings.js';
import type { Log } from './status/log.js';
import type { DownloadRequest } from './types.js';

/** Beside the station file, or with none in the working folder. */
const FOLDER = 'downloads';

export class AddedDownloads {
  /** As a station file would state them. */
  outputs: DownloadOutputSettings[] = [];
  private readonly turns = new Queue();

  /** Modelled packets must not join real ones, so a `simulated` station's files are named apart. */
  constructor(
    private readonly path: BeamPath,
    private readonly settings: StationSettings,
    private readonly log: Log,
    private readonly simulated = false,
  ) {}

  add(request: DownloadRequest): Promise<string> {
    return this.turns.run(async () => {
      const { path, settings } = this;
      const { angleDeg, elevationDeg, frequencyHz, bandwidthHz } = request;
      if (!Number.isFinite(frequencyHz)) throw new UsageError("A download needs its carrier's frequencyHz.");
      const isTaken = (name: string): boolean =>
        path.controller.specs.some(({ id }) => id === name) || path.outputs.has(name);
      const { name = (await import('./outputs/carrier-names.js')).nameFor(request, isTaken) } = request;
      if (isTaken(name))
        throw new LnbeamError(`There is a beam or an output called ${name} already. Choose another name.`);
      const direction = given({ angleDeg: angleDeg ?? 0, elevationDeg });
      // This also refuses a name that is not fit for a file.
      await path.setBeam({
        id: name,
        direction,
        follow: given({ kind: 'target' as const, frequencyHz, bandwidthHz }),
        adaptive: true,
      });
      const stem = join(resolve(dirname(settings.path ?? '.')), FOLDER, name);
      const output: DownloadOutputSettings = {
        type: 'download',
        name,
        beam: name,
        file: `${stem}.mpegts`,
        frequencyHz,
      };
      const file = this.simulated ? `${stem}.simulated.mpegts` : output.file;
      try {
        await path.addOutput({ ...output, file });
      } catch (error) {
        await path.removeBeam(name);
        throw error;
      }
      this.outputs = [...this.outputs, output];
      this.log.write('info', 'download', `Beam ${name} is downloaded to ${file}.`, { id: name, file });
      return name;
    });
  }

  remove(name: string): Promise<void> {
    return this.turns.run(async () => {
      if (!this.outputs.some((output) => output.name === name)) {
        if (!this.path.outputs.has(name)) throw new UsageError(`There is no added download "${name}".`);
        throw new LnbeamError(
          `The output ${name} comes from the station file. Remove it there, and restart.`,
        );
      }
      await this.path.removeOutput(name);
      await this.path.removeBeam(name);
      this.outputs = this.outputs.filter((output) => output.name !== name);
    });
  }
}
