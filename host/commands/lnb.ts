// `lnbeam lnb`: the LNB supplies, by hand.
import { type Command, Option } from 'commander';
import { UsageError } from '../base/errors.js';
import { type FrequencyPlan, planFrequency } from '../devices/lnb/frequency-plan.js';
import { LNB_MODES, type LnbMode, type Polarisation, POLARISATIONS } from '../devices/lnb/modes.js';
import type { LnbControl, LnbSettings, SupplySettings, SupplyStatus } from '../devices/lnb/types.js';
import { DRIVERS, MAX_STANDARD_CHANNELS, standardSupplies } from '../devices/lnb/wiring.js';
import type { StationSettings } from '../station/settings/settings.js';
import { CommandConsole, table } from './console.js';
import { hz, integer } from './flags/parsers.js';
import { loadStation } from './flags/station.js';
import { describePlan, describeSupplies } from './lnb-text.js';

const DEFAULT_CHANNELS = 4;

interface Flags {
  json?: boolean;
  station?: string;
  port?: string;
  driver?: SupplySettings['driver'];
  channels?: number;
  channel?: number[];
  frequency?: number;
  polarisation?: Polarisation;
  secondOscillator?: number;
}

function wiringOf(flags: Flags, station?: StationSettings): LnbSettings {
  const port = flags.port ?? station?.lnb?.port;
  const supplies = flags.driver
    ? standardSupplies(flags.driver, flags.channels ?? DEFAULT_CHANNELS)
    : station?.lnb?.supplies;
  if (flags.channels && !flags.driver) throw new UsageError('--channels goes with --driver.');
  if (!port || !supplies) {
    throw new UsageError(
      'Say where the supplies are: --station with a file that has an [lnb] table, or --port and --driver. ' +
        '`lnbeam lnb ports` lists the ports.',
    );
  }
  return { ...station?.lnb, port, supplies, keepRunning: true };
}

function planOf(flags: Flags, station?: StationSettings): FrequencyPlan {
  const frequencyHz = flags.frequency ?? station?.source.frequencyHz;
  const polarisation =
    flags.polarisation ?? POLARISATIONS.find((name) => station?.lnb?.mode.startsWith(name));
  if (frequencyHz === undefined || !polarisation) {
    throw new UsageError('Give both --frequency and --polarisation, or a --station file that has them.');
  }
  return planFrequency(frequencyHz, polarisation, flags.secondOscillator);
}

/** Connects, acts, and prints the supplies as read back. A fault in any of them fails the command. */
async function operate(
  wiring: LnbSettings,
  out: CommandConsole,
  act: (lnbs: LnbControl) => Promise<SupplyStatus[]>,
  plan?: FrequencyPlan,
): Promise<void> {
  const lnbs = await (await import('../devices/lnb/controller.js')).openLnbs(wiring);
  try {
    const supplies = await act(lnbs);
    const power = wiring.powerMonitor
      ? await lnbs.readPower().catch((error: Error) => (out.warn(error.message), null))
      : null;
    const faulty = supplies.filter(({ faults }) => faults.length > 0);
    const error =
      faulty.length > 0
        ? `${faulty.map(({ channel, faults }) => `Channel ${channel}: ${faults.join(', ')}.`).join(' ')} ` +
          'Check the cable, the LNB and the wiring of the supply.'
        : undefined;
    out.result({ port: wiring.port, firmware: lnbs.firmware, supplies, power, plan, error }, () =>
      [
        plan && describePlan(plan),
        `${lnbs.firmware} on ${wiring.port}`,
        describeSupplies(supplies),
        power && `Drawing ${power.powerW.toFixed(2)} W at ${power.busV.toFixed(2)} V`,
      ]
        .filter(Boolean)
        .join('\n\n'),
    );
    if (error) {
      out.note(`error: ${error}`);
      process.exitCode = 1;
    }
  } finally {
    await lnbs.close();
  }
}

async function ports(flags: Flags): Promise<void> {
  const found = await (await import('../devices/lnb/ports.js')).listPorts();
  const rows = found.map(({ path, stablePath, manufacturer, usbId }) =>
    [path, stablePath, manufacturer, usbId].map((cell) => cell ?? ''),
  );
  new CommandConsole(flags.json).result({ ports: found }, () =>
    found.length > 0
      ? table(['Port', 'Stable name', 'Maker', 'USB ID'], rows)
      : 'There is no serial port. Plug the Arduino in, or try `lnbeam hil serve` for an emulated one.',
  );
}

/** An Uno that reset as its port opened has switched off every supply on its pins. `others` were not just set. */
function warnOfReset(others: SupplyStatus[], wiring: LnbSettings, out: CommandConsole): void {
  const onPins = others.filter(({ channel }) => wiring.supplies[channel].driver === 'pins');
  if (onPins.length === 0 || onPins.some(({ mode }) => mode !== 'off')) return;
  out.warn(
    `The supplies of channels ${onPins.map(({ channel }) => channel).join(', ')} are off. If they were on, opening ` +
      'the port reset the Uno, as it does after a plugging in or after another program. Set them again.',
  );
}

async function status(flags: Flags): Promise<void> {
  const [wiring, out] = [wiringOf(flags, await loadStation(flags)), new CommandConsole(flags.json)];
  await operate(wiring, out, async (lnbs) => {
    const supplies = await lnbs.check();
    warnOfReset(supplies, wiring, out);
    return supplies;
  });
}

async function set(named: string | undefined, flags: Flags): Promise<void> {
  const tuned = (flags.frequency ?? flags.polarisation ?? flags.secondOscillator) !== undefined;
  if (named !== undefined && !LNB_MODES.includes(named as LnbMode)) {
    throw new UsageError(`The mode must be one of ${LNB_MODES.join(', ')}, not "${named}".`);
  }
  if (named && tuned) throw new UsageError('Give a mode, or --frequency and --polarisation, and not both.');
  const station = await loadStation(flags);
  const plan = tuned ? planOf(flags, station) : undefined;
  const mode = (named as LnbMode | undefined) ?? plan?.mode ?? station?.lnb?.mode;
  if (!mode)
    throw new UsageError(`Give a mode (${LNB_MODES.join(', ')}), or --frequency and --polarisation.`);
  const wiring = wiringOf(flags, station);
  const stray = flags.channel?.find((channel) => channel >= wiring.supplies.length);
  if (stray !== undefined) {
    throw new UsageError(`There is no channel ${stray}; the last is ${wiring.supplies.length - 1}.`);
  }
  const out = new CommandConsole(flags.json);
  async function act(lnbs: LnbControl): Promise<SupplyStatus[]> {
    const supplies = await lnbs.setMode(mode!, flags.channel);
    warnOfReset(
      supplies.filter(({ channel }) => flags.channel?.includes(channel) === false),
      wiring,
      out,
    );
    return supplies;
  }
  await operate(wiring, out, act, plan);
}

async function tune(flags: Flags): Promise<void> {
  const plan = planOf(flags, await loadStation(flags));
  new CommandConsole(flags.json).result(plan, () => describePlan(plan));
}

function polarisationOf(text: string): Polarisation {
  const found = POLARISATIONS.find((name) => [name, name[0]].includes(text.toLowerCase()));
  if (!found) throw new UsageError(`--polarisation must be vertical or horizontal (v or h), not "${text}".`);
  return found;
}

const withWiring = (command: Command): Command =>
  command
    .option('--port <device>', "the Arduino's serial port")
    .addOption(
      new Option('--driver <name>', 'the standard wiring, in place of a station file').choices(DRIVERS),
    )
    .option(
      '--channels <n>',
      `how many supplies --driver has (default: ${DEFAULT_CHANNELS})`,
      integer('--channels', 1, MAX_STANDARD_CHANNELS),
    );

const withTuning = (command: Command): Command =>
  command
    .option('--frequency <hz>', 'the sky frequency that is to reach the digitiser as 0 Hz', hz('--frequency'))
    .option('--polarisation <name>', 'vertical or horizontal', polarisationOf)
    .option(
      '--second-oscillator <hz>',
      "the second stage's fixed oscillator (default: 230M)",
      hz('--second-oscillator'),
    );

export function register(program: Command): void {
  const lnb = program
    .command('lnb')
    .description("list serial ports, set the LNBs' mode, and show their supplies")
    .option('--json', 'print one JSON object')
    .configureHelp({ showGlobalOptions: true })
    .addHelpText('after', '\nExample:\n  lnbeam lnb set vertical-high --station station.toml');
  const add = (name: string, description: string, example: string): Command =>
    lnb.command(name).description(description).addHelpText('after', `\nExample:\n  lnbeam lnb ${example}`);
  const withStation = (command: Command): Command => command.option('--station <file>', 'a station file');
  const flagsOf = (command: Command): Flags => command.optsWithGlobals();

  add('ports', 'list the serial ports (the default)', 'ports').action((_, command) =>
    ports(flagsOf(command)),
  );
  withWiring(
    withStation(add('status', 'read every supply back', 'status --port /dev/ttyACM0 --driver lnbh25')),
  ).action((_, command) => status(flagsOf(command)));
  withTuning(
    withWiring(
      withStation(add('set', 'switch the supplies, and read them back', 'set off --station station.toml')),
    ),
  )
    .argument('[mode]', `${LNB_MODES.join(', ')}; by default the station file's`)
    .option('--channel <n>', 'only this channel; may be repeated', (text, earlier: number[] = []) => [
      ...earlier,
      integer('--channel')(text),
    ])
    .action((mode, _, command) => set(mode, flagsOf(command)));
  withTuning(
    withStation(
      add(
        'tune',
        'print the mode and both second-stage oscillators; touches nothing',
        'tune --frequency 11750M --polarisation v',
      ),
    ),
  ).action((_, command) => tune(flagsOf(command)));
  // Last, or the commands above would inherit it.
  lnb.allowExcessArguments().action((flags: Flags) => {
    if (lnb.args.length === 0) return ports(flags);
    throw new UsageError(`lnb has no command "${lnb.args[0]}"; it has ports, status, set and tune.`);
  });
}
