// `lnbeam roach`: a ROACH over KATCP, by hand.
import { isIPv4 } from 'node:net';
import type { Command } from 'commander';
import { UsageError } from '../base/errors.js';
import { KATCP_NAME } from '../devices/roach/katcp.js';
import { Roach } from '../devices/roach/roach.js';
import { type StreamDestination, KATCP_PORT, type RoachSettings } from '../devices/roach/types.js';
import {
  formatWord,
  MAC_ADDRESS,
  MAX_TAP_NAME,
  parseRoachAddress,
  REGISTER_BYTES,
  wordOf,
} from '../devices/roach/values.js';
import { parseEndpoint } from '../station/settings/names.js';
import { formatHz } from '../base/units.js';
import { CommandConsole, table } from './console.js';
import { integer, positive } from './flags/parsers.js';
import { loadStation } from './flags/station.js';

const MAX_READ_WORDS = 2 ** 22;

interface Flags {
  json?: boolean;
  station?: string;
  host?: { host: string; port?: number };
  timeout?: number;
}

interface Session {
  settings: RoachSettings;
  /** Where the station listens. */
  destination?: StreamDestination;
}

/** What a request found or did: for JSON, and for people. */
type Outcome = [value: object, text: string];

async function sessionOf(flags: Flags): Promise<Session> {
  const station = await loadStation(flags);
  const host = flags.host?.host ?? station?.roach?.host;
  if (!host)
    throw new UsageError('Say which ROACH: --host, or --station with a file that has a [roach] table.');
  const [source = ''] = station?.sources ?? [];
  const timeouts = flags.timeout && { timeoutS: flags.timeout, programTimeoutS: flags.timeout };
  return {
    settings: { ...station?.roach, ...flags.host, host, ...timeouts },
    destination: /^udp:\/\/[^:]/i.test(source) ? parseEndpoint(source, 'stream.source') : undefined,
  };
}

/** Refuses, before the ROACH is touched, steps that are missing or cannot be filled in. */
function checkSteps(
  { settings, destination }: Session,
  needed: 'start' | 'stop',
  others: 'setup'[] = [],
): void {
  if (!settings[needed]?.length) {
    throw new UsageError(
      `Only your gateware knows how to ${needed} its stream. Give --station, with ${needed} steps in its [roach] table.`,
    );
  }
  for (const step of [...others, needed].flatMap((key) => settings[key] ?? [])) {
    if ('value' in step && step.value !== undefined) wordOf(step.value, destination);
  }
}

async function status(roach: Roach, { settings }: Session): Promise<Outcome> {
  const programmed = await roach.isProgrammed();
  const clockHz = programmed ? await roach.clockHz() : null;
  const [{ host, port = KATCP_PORT }, version] = [settings, roach.version ?? null];
  const fpga =
    clockHz === null ? 'not programmed' : `programmed, with a clock of about ${formatHz(clockHz, 0)}`;
  return [
    { host, port, version, programmed, clockHz },
    `Server  ${version ?? 'unnamed'} at ${host}:${port}\nFPGA    ${fpga}`,
  ];
}

async function read(roach: Roach, register: string, offset: number, count: number): Promise<Outcome> {
  const bytes = await roach.read(register, count * REGISTER_BYTES, offset);
  const words = Array.from({ length: count }, (_, n) => bytes.readUInt32BE(n * REGISTER_BYTES));
  const lines = words.map(
    (word, n) => `${register}+${offset + n * REGISTER_BYTES}  ${formatWord(word)}  ${word}`,
  );
  return [{ register, offset, words }, lines.join('\n')];
}

async function request(roach: Roach, name: string, args: string[]): Promise<Outcome> {
  const answer = await roach.request(name, args);
  const shown = (words: Buffer[]): string[] =>
    words.map((word) => (/^[ -~]*$/.test(word.toString('latin1')) ? `${word}` : `0x${word.toString('hex')}`));
  const [informs, reply] = [answer.informs.map(shown), [answer.status, ...shown(answer.args)]];
  return [{ informs, reply }, [...informs, reply].map((words) => words.join(' ')).join('\n')];
}

const checked =
  (test: (text: string) => boolean, rule: string) =>
  (text: string): string => {
    if (!test(text)) throw new UsageError(`${rule}, not "${text}".`);
    return text;
  };

function offsetOf(text: string): number {
  const offset = /^0x[\da-f]{1,8}$/i.test(text) ? Number(text) : integer('--offset')(text);
  if (offset % REGISTER_BYTES)
    throw new UsageError(`--offset is in bytes, and must be a multiple of 4, not ${text}.`);
  return offset;
}

/** Adds a subcommand. */
type Add = (name: string, description: string, example?: string) => Command;
/** Runs `check`, connects, runs `act`, and prints its outcome. */
type Ask = (
  act: (roach: Roach, session: Session) => Promise<Outcome>,
  check?: (session: Session) => void,
) => Promise<void>;

function addGatewareCommands(add: Add, ask: Ask): void {
  add('status', 'show the server, the FPGA and its clock').action(() => ask(status));
  add('list', 'list the gateware that is on the ROACH').action(() =>
    ask(async (roach) => {
      const gateware = await roach.listGateware();
      return [{ gateware }, gateware.join('\n') || 'The ROACH has no gateware.'];
    }),
  );
  add('load', 'program the FPGA, which ends any stream', 'load lnb_stream.bof --host roach')
    .argument('[file]', "one that `list` shows; by default the station file's")
    .action((file?: string) =>
      ask(
        async (roach) => (await roach.load(file), [{ gateware: file }, `${file} is loaded.`]),
        ({ settings }) => {
          if (!(file ??= settings.gateware))
            throw new UsageError('Name the gateware; `lnbeam roach list` shows it.');
        },
      ),
    );
  add('unload', 'clear the FPGA').action(() =>
    ask(async (roach) => (await roach.load(), [{ gateware: null }, 'The FPGA is cleared.'])),
  );
}

function addRegisterCommands(add: Add, ask: Ask): void {
  add('registers', "list the loaded gateware's registers").action(() =>
    ask(async (roach) => {
      const registers = await roach.listRegisters();
      return [
        { registers },
        table(
          ['Register', 'Bytes'],
          registers.map(({ name, bytes }) => [name, `${bytes ?? ''}`]),
        ),
      ];
    }),
  );
  add('read', 'read 32-bit words', 'read sys_scratchpad --host roach')
    .argument('<register>')
    .option('--offset <bytes>', 'where to start', offsetOf, 0)
    .option('--words <n>', 'how many', integer('--words', 1, MAX_READ_WORDS), 1)
    .action((name: string, { offset, words }) => ask((roach) => read(roach, name, offset, words)));
  add('write', 'write a 32-bit word, and read it back', 'write sys_scratchpad 0x1234 --host roach')
    .argument('<register>')
    .argument('<value>', 'a number, or an IPv4 address')
    .option('--offset <bytes>', 'where to write', offsetOf, 0)
    .option('--no-verify', 'do not read it back')
    .action((name: string, value: string, { offset, verify }) =>
      ask(
        async (roach, { destination }) => {
          const word = wordOf(value, destination);
          await roach.writeWord(name, word, offset, verify);
          const text = `Wrote ${formatWord(word)} to ${name}+${offset}${verify ? ', and read it back' : ''}.`;
          return [{ register: name, offset, word, verified: verify }, text];
        },
        ({ destination }) => wordOf(value, destination),
      ),
    );
}

function addStreamCommands(add: Add, ask: Ask): void {
  add('tap', 'give a 10 GbE port its address', 'tap gbe0 10.0.0.20 --host roach')
    .argument('<core>', "the port's name in the gateware")
    .argument(
      '<ip>',
      "the ROACH's own address on that link",
      checked(isIPv4, 'The address must be like 10.0.0.20'),
    )
    .option('--udp-port <n>', 'its UDP port (default: 60000)', integer('--udp-port', 1, 65535))
    .option(
      '--mac <address>',
      'by default 02:02, then the IP address',
      checked((text) => MAC_ADDRESS.test(text), '--mac must be like 02:02:0a:00:00:14'),
    )
    .option(
      '--device <name>',
      "the tap's name on the ROACH (default: the core's)",
      checked(
        (text) => text.length > 0 && text.length <= MAX_TAP_NAME,
        `--device takes 1 to ${MAX_TAP_NAME} characters`,
      ),
    )
    .action((tap: string, ip: string, { udpPort, mac, device }) =>
      ask(async (roach) => {
        await roach.startTaps([{ tap, ip, port: udpPort, mac, device }]);
        return [{ core: tap, ip }, `${tap} is at ${ip}.`];
      }),
    );
  add(
    'start',
    "load the station file's gateware, and run its setup and start steps",
    'start --station station.toml',
  )
    .option('--no-setup', 'run only the start steps')
    .action(({ setup }) =>
      ask(
        async (roach, { destination }) => {
          if (setup) await roach.bringUp(destination);
          await roach.startStream(destination);
          return [{ streaming: true }, 'The stream is started.'];
        },
        (session) => checkSteps(session, 'start', setup ? ['setup'] : []),
      ),
    );
  add('stop', "run the station file's stop steps", 'stop --station station.toml').action(() =>
    ask(
      async (roach, { destination }) => (
        await roach.stopStream(destination),
        [{ streaming: false }, 'The stream is stopped.']
      ),
      (session) => checkSteps(session, 'stop'),
    ),
  );
}

export function register(program: Command): void {
  const top = program
    .command('roach')
    .description("load a ROACH's gateware, use its registers, and start or stop its stream")
    .option('--host <host[:port]>', `its control address (port ${KATCP_PORT} by default)`, (text) =>
      parseRoachAddress(text, '--host'),
    )
    .option('--station <file>', 'a station file, for the address and the start-up sequence')
    .option(
      '--timeout <s>',
      'how long a request may take (default: 10, and 60 to load)',
      positive('--timeout'),
    )
    .option('--json', 'print one JSON object')
    .configureHelp({ showGlobalOptions: true })
    .addHelpText('after', '\nExample:\n  lnbeam roach start --station station.toml');
  const add: Add = (name, description, example = `${name} --host roach`) =>
    top.command(name).description(description).addHelpText('after', `\nExample:\n  lnbeam roach ${example}`);
  const ask: Ask = async (act, check) => {
    const session = await sessionOf(top.opts());
    check?.(session);
    const output = new CommandConsole(top.opts<Flags>().json);
    const roach = await Roach.connect(session.settings, { warn: output.warn });
    const [value, text] = await act(roach, session).finally(() => roach.close());
    output.result(value, () => text);
  };

  addGatewareCommands(add, ask);
  addRegisterCommands(add, ask);
  addStreamCommands(add, ask);
  add('request', 'send any KATCP request', 'request help --host roach')
    .argument(
      '<name>',
      'without its "?"',
      checked((text) => KATCP_NAME.test(text), 'A request is named like listbof'),
    )
    .argument('[arguments...]')
    .action((name: string, args: string[]) => ask((roach) => request(roach, name, args)));
}
