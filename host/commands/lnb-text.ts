// The LNB supplies and a frequency plan, laid out for people.
import { formatHz } from '../base/units.js';
import type { FrequencyPlan } from '../devices/lnb/frequency-plan.js';
import { driveOf, type LnbMode } from '../devices/lnb/modes.js';
import type { SupplyStatus } from '../devices/lnb/types.js';
import { table } from './console.js';

const HZ_DECIMALS = 6;

function describeMode(mode: LnbMode): string {
  const { volts, tone } = driveOf(mode);
  return mode === 'off' ? mode : `${mode} (${volts} V, ${tone ? '22 kHz tone' : 'no tone'})`;
}

export const describePlan = (plan: FrequencyPlan): string =>
  [
    `Sky, at 0 Hz       ${formatHz(plan.frequencyHz, HZ_DECIMALS)}`,
    `LNB mode           ${describeMode(plan.mode)}`,
    `LNB oscillator     ${formatHz(plan.lnbOscillatorHz)}`,
    `On the cable       ${formatHz(plan.intermediateHz, HZ_DECIMALS)}`,
    `First oscillator   ${formatHz(plan.firstOscillatorHz, HZ_DECIMALS)}`,
    `Second oscillator  ${formatHz(plan.secondOscillatorHz, HZ_DECIMALS)}`,
  ].join('\n');

export const describeSupplies = (supplies: SupplyStatus[]): string =>
  table(
    ['Channel', 'Mode', 'Faults'],
    supplies.map(({ channel, mode, faults, tripped }) => [
      `${channel}`,
      mode ? describeMode(mode) : 'unknown',
      (faults.join(', ') || 'none') + (tripped ? '; switched off' : ''),
    ]),
  );
