// Finds the mistakes in a station's settings that only planning its pipeline shows. It binds and writes nothing.
import { memoryStream } from '../../capture/memory-stream.js';
import { openSource } from '../../capture/open.js';
import { layoutOf, packetLength } from '../../capture/packets/layouts/layout.js';
import { formatOf } from '../../capture/packets/format.js';
import { schemeOf } from '../../capture/sources.js';
import type { StreamFormat } from '../../capture/stream.js';
import { Pipeline } from '../../engine/pipeline.js';
import type { OutputFormat } from '../../engine/types.js';
import { UsageError, type Warn } from '../../base/errors.js';
import { wiringProblems } from '../../devices/lnb/wiring.js';
import { checkWeights, controllerOf } from '../steering.js';
import { checkDestination } from '../source/front-end.js';
import { checkCarrier } from '../outputs/download.js';
import type { StationSettings } from './settings.js';
import { networkWarnings } from '../../devices/roach/network.js';

async function expectedFormat({ sources, source }: StationSettings, warn: Warn): Promise<StreamFormat> {
  layoutOf(source);
  const scheme = schemeOf(sources, source);
  if (scheme) return scheme.expectedFormat(sources, source);
  if (sources.length === 0) warn('There is no stream.source, so the command line must name one.');
  if (sources.length === 0 || sources.includes('-')) return formatOf(source, 1);
  const stream = await openSource(sources, source, warn);
  await stream.close();
  return stream.format;
}

/** Returns the format that the beams would have. */
export async function checkStation(settings: StationSettings, warn: Warn): Promise<OutputFormat> {
  const { array, lnb } = settings;
  const controller = await controllerOf(settings, { clock: Date.now }, warn);
  checkDestination(settings);
  if (settings.roach) {
    const address = schemeOf(settings.sources)?.endpointOf?.(settings.sources[0]).address;
    networkWarnings(settings.roach, address, packetLength(layoutOf(settings.source))).forEach((line) =>
      warn(line),
    );
  }
  const [miswired] = lnb ? wiringProblems(lnb) : [];
  if (miswired) throw new UsageError(miswired);
  const stream = memoryStream(await expectedFormat(settings, warn), []);
  const pipeline = await Pipeline.open(stream, array, { beams: controller.beams, threads: 1, warn });
  checkWeights(controller, pipeline);
  for (const output of settings.outputs)
    if (output.type === 'download') checkCarrier(output, pipeline.output);
  return pipeline.output;
}
