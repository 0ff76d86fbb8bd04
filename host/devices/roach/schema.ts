// Checks the ROACH settings of a station file.
import { z } from 'zod';
import { messageOf } from '../../base/errors.js';
import { KATCP_NAME } from './katcp.js';
import type { RoachSettings, RoachStep } from './types.js';
import { MAC_ADDRESS, MAX_TAP_NAME, REGISTER_BYTES, wordOf } from './values.js';

const name = z.string().min(1);
const port = z.int().min(1).max(65535);
const seconds = z.number().min(0).max(3600);
const value = z.union([z.number(), z.string()]).superRefine((given, context) => {
  try {
    wordOf(given, { address: '127.0.0.1', port: 1 });
  } catch (error) {
    context.addIssue({ code: 'custom', message: messageOf(error) });
  }
});

const STEPS = {
  write: z.strictObject({
    write: name,
    value,
    offset: z.int().min(0).multipleOf(REGISTER_BYTES).optional(),
    verify: z.boolean().optional(),
  }),
  pulse: z.strictObject({ pulse: name, value: value.optional() }),
  expect: z.strictObject({
    expect: name,
    value,
    mask: z.uint32().optional(),
    timeoutS: seconds.optional(),
  }),
  tap: z.strictObject({
    tap: name,
    ip: z.ipv4(),
    port: port.optional(),
    mac: z.string().regex(MAC_ADDRESS, 'must be like 02:02:0a:00:00:14').optional(),
    device: name.max(MAX_TAP_NAME).optional(),
  }),
  waitS: z.strictObject({ waitS: seconds }),
  request: z.strictObject({
    request: z
      .array(z.string())
      .refine(([first]) => KATCP_NAME.test(first ?? ''), 'must start with a request name'),
  }),
};

/** Picks the kind of step by its key first, so that an error is about that kind alone. */
const step = z.record(z.string(), z.unknown()).transform((given, context): RoachStep => {
  const kind = (Object.keys(STEPS) as (keyof typeof STEPS)[]).find((key) => key in given);
  if (!kind) {
    context.addIssue({
      code: 'custom',
      message: 'must have one of write, pulse, expect, tap, wait_s or request',
    });
    return z.NEVER;
  }
  const result = STEPS[kind].safeParse(given, { reportInput: true });
  for (const issue of result.error?.issues ?? [])
    context.addIssue({ ...issue } as z.core.$ZodSuperRefineIssue);
  return result.data ?? z.NEVER;
});

export const roachSchema = z.strictObject({
  host: name,
  port: port.optional(),
  timeoutS: seconds.positive().optional(),
  programTimeoutS: seconds.positive().optional(),
  arpS: seconds.optional(),
  gateware: name.optional(),
  setup: z.array(step).optional(),
  start: z.array(step).optional(),
  stop: z.array(step).optional(),
}) satisfies z.ZodType<RoachSettings>;
