// Makes the controller of a station's beams, and checks them. A station and `run --check` share this.
import { UsageError, type Warn } from '../base/errors.js';
import type { Pipeline } from '../engine/pipeline.js';
import { BeamController } from '../targets/steering/controller.js';
import type { ControllerOptions } from '../targets/types.js';
import { beamsOf, type StationSettings } from './settings/settings.js';

/** Flags can replace the beams that a station file's outputs name. */
function checkOutputBeams({ beams, outputs }: StationSettings): void {
  for (const output of outputs) {
    const missing = beamsOf(output).find((id) => !beams.some((beam) => beam.id === id));
    if (missing === undefined) continue;
    throw new UsageError(
      `The output ${output.name} needs beam "${missing}", and the beams are ` +
        `${beams.map(({ id }) => id).join(', ') || 'none'}. Beam flags replace the station file's beams: leave them out.`,
    );
  }
}

/** `time` says when the samples were taken. */
export function controllerOf(
  settings: StationSettings,
  time: ControllerOptions,
  warn: Warn,
): Promise<BeamController> {
  checkOutputBeams(settings);
  return BeamController.create(settings.beams, {
    ...time,
    ...settings.steering,
    array: settings.array,
    warn,
  });
}

/** Throws for a beam that this array cannot form, such as one with too many nulls. */
export function checkWeights(controller: BeamController, pipeline: Pipeline): void {
  controller.attach(pipeline);
  for (const { id } of controller.specs) controller.weights(id, pipeline.output.frequencyHz);
}
