// The steps of a scenario: what is done to the station, and what is expected of it.
import { z } from 'zod';
import { LNB_MODES } from '../../host/devices/lnb/modes.js';
import { band, hz } from '../../host/base/settings/fields.js';
import { sceneSchema } from '../sky/scene-file.js';

/** Faults that last until they are mended. */
export const LASTING_FAULTS = [
  'unplug-arduino',
  'power-off-roach',
  'cut-link',
  'short',
  'overheat',
  'stalled-client',
  'unplug-dongle',
  'stop-server',
] as const;
export const PACKET_FAULTS = ['drop', 'swap', 'duplicate', 'truncate'] as const;
export const ROACH_FAULTS = [...PACKET_FAULTS, 'power-off-roach', 'cut-link', 'jam-stream'] as const;
export const RADIO_FAULTS = ['overrun', 'unplug-dongle', 'stop-server', 'calibrate-kraken'] as const;
export const KILLS = ['kill-worker', 'kill-receiver', 'kill-recorder', 'kill-decoder'] as const;
export const FAULTS = [
  ...LASTING_FAULTS,
  ...PACKET_FAULTS,
  ...KILLS,
  'reset-arduino',
  'hang-arduino',
  'brown-out',
  'jam-stream',
  'overrun',
  'calibrate-kraken',
] as const;
export type FaultName = (typeof FAULTS)[number];
const OF_A_CHANNEL: readonly FaultName[] = [
  'short',
  'overheat',
  'brown-out',
  'overrun',
  'unplug-dongle',
  'stop-server',
];

/** Measured from a beam's samples by the rig's own instruments. */
export const SAMPLE_FIGURES = ['gain_db', 'power_db', 'spectrum_dbfs'] as const;
export const PACKET_COUNTS = [
  'received',
  'lost',
  'reordered',
  'duplicate',
  'malformed',
  'late',
  'overflow',
  'other',
  'restarts',
] as const;
export const RECOVERIES = ['lnb', 'roach', 'stream', 'pipeline'] as const;
/** Read from one of the station's outputs. */
const OUTPUT_FIGURES = [
  'written_samples',
  'dropped_samples',
  'message',
  'right_packets',
  'wrong_packets',
  'right_share',
  'good_packets',
  'packet_runs',
] as const;
/** Read from the station, the stand-ins or the outputs, and waited for. */
export const WATCHED_FIGURES = [
  'state',
  'faults',
  'reported',
  'locked',
  'offset_hz',
  'offset_error_hz',
  'aligned',
  'clock_error_ppm',
  'slips',
  'cn0_db_hz',
  'level_dbfs',
  'angle_deg',
  'supplies',
  'stagger_s',
  'power_error_w',
  'breaks',
  'downloads',
  ...OUTPUT_FIGURES,
  ...PACKET_COUNTS.map((name) => `packets.${name}` as const),
  ...RECOVERIES.map((name) => `recoveries.${name}` as const),
] as const;
export type SampleFigure = (typeof SAMPLE_FIGURES)[number];
export type WatchedFigure = (typeof WATCHED_FIGURES)[number];

export const MAX_SAMPLES = 2 ** 22;
export const MIN_SAMPLES = 2 ** 10;
const seconds = z.number().min(0).max(86_400);
const whole = z.int().min(0);
const angle = z.number().min(-90).max(90);
const name = z.string().min(1);
const scalar = z.union([z.number(), z.string()]);
export const isIn = <Name extends string>(names: readonly Name[], given: string): given is Name =>
  names.includes(given as Name);

const channelIsGiven = (fault: FaultName, channel: number | undefined): boolean =>
  OF_A_CHANNEL.includes(fault) === (channel !== undefined);
const CHANNEL_RULE = `takes a channel if it is ${OF_A_CHANNEL.join(', ')}, and not otherwise`;

/** The figures that take each key. Any other would ignore it, and pass for the wrong reason. */
const TAKEN_BY: Record<string, readonly (SampleFigure | WatchedFigure)[]> = {
  beam: [...SAMPLE_FIGURES, 'angle_deg'],
  output: OUTPUT_FIGURES,
  source: ['gain_db', 'power_db', 'right_packets', 'wrong_packets', 'right_share'],
  frequency: ['gain_db', 'power_db'],
  band: ['power_db', 'spectrum_dbfs'],
  samples: SAMPLE_FIGURES,
  from: SAMPLE_FIGURES,
  snapshots: SAMPLE_FIGURES,
};

const [hornEvent, sourceEvent] = sceneSchema.shape.events.unwrap().element.options;

const STEPS = {
  expect: z
    .strictObject({
      expect: z.enum([...SAMPLE_FIGURES, ...WATCHED_FIGURES]),
      is: z.union([scalar, z.array(scalar)]).optional(),
      value: z.union([z.number(), z.array(z.number()).min(1)]).optional(),
      tolerance: z.number().min(0).optional(),
      min: z.number().optional(),
      max: z.number().optional(),
      beam: name.optional(),
      output: name.optional(),
      source: name.optional(),
      frequency: hz.optional(),
      band: band.optional(),
      samples: z.int().min(MIN_SAMPLES).max(MAX_SAMPLES).optional(),
      from: z.enum(['now', 'break']).optional(),
      snapshots: z.int().min(1).max(1000).optional(),
      timeoutS: seconds.optional(),
    })
    .refine(
      ({ is, value, min, max }) => (is ?? value ?? min ?? max) !== undefined,
      'needs is, value, min or max',
    )
    .refine(
      ({ value, tolerance }) => (value === undefined) === (tolerance === undefined),
      'needs value and tolerance together',
    )
    .superRefine((step, context) => {
      const stray = Object.keys(step).find((key) => TAKEN_BY[key]?.includes(step.expect) === false);
      if (stray)
        context.addIssue({
          code: 'custom',
          message: `is about ${step.expect}, which does not take ${stray}`,
        });
    }),
  fault: z
    .strictObject({
      fault: z.enum(FAULTS),
      channel: whole.optional(),
      packets: z.array(whole).min(1).optional(),
      samples: z.int().min(1).optional(),
      forS: seconds.optional(),
    })
    .refine(
      ({ fault, samples }) => (fault === 'overrun') === Boolean(samples),
      'takes samples if it is overrun, and not otherwise',
    )
    .refine(({ fault, channel }) => channelIsGiven(fault, channel), CHANNEL_RULE)
    .refine(
      ({ fault, packets }) => isIn(PACKET_FAULTS, fault) === Boolean(packets),
      `takes packets if it is ${PACKET_FAULTS.join(', ')}, and not otherwise`,
    )
    .refine(
      ({ fault, forS }) => forS === undefined || isIn(LASTING_FAULTS, fault),
      `takes for_s only if it is ${LASTING_FAULTS.join(', ')}`,
    ),
  mend: z
    .strictObject({ mend: z.enum(LASTING_FAULTS), channel: whole.optional() })
    .refine(({ mend, channel }) => channelIsGiven(mend, channel), CHANNEL_RULE),
  mode: z.strictObject({ mode: z.enum(LNB_MODES) }),
  steer: z.strictObject({
    steer: name,
    angleDeg: angle,
    nulls: z.array(angle).optional(),
    adaptive: z.boolean().optional(),
  }),
  sky: z.strictObject({ sky: z.union([hornEvent.omit({ atS: true }), sourceEvent.omit({ atS: true })]) }),
  waitS: z.strictObject({ waitS: seconds }),
  stop: z.strictObject({ stop: z.enum(['now', 'at-end']) }),
};

export type Step = z.output<(typeof STEPS)[keyof typeof STEPS]>;
export type Expectation = z.output<typeof STEPS.expect>;
export type FaultStep = z.output<typeof STEPS.fault>;

export const stepSchema: z.ZodType<Step> = z.union(Object.values(STEPS));

export const isSampleFigure = (figure: string): figure is SampleFigure => isIn(SAMPLE_FIGURES, figure);

/** The steps that follow a stop; none if there is no stop. */
export const afterStop = (steps: readonly Step[]): Step[] =>
  steps.slice(steps.findIndex((step) => 'stop' in step) + 1 || steps.length);
