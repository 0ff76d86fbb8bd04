// A ROACH, through the requests that tcpborphserver2 (ROACH-1) and tcpborphserver3 (ROACH-2) both get right.
// ?wordread and ?wordwrite are never sent: ROACH-1 ignores their offsets.
import { LnbeamError } from '../../base/errors.js';
import { type ConnectOptions, KatcpClient, type KatcpReply } from './client.js';
import { type StreamDestination, KATCP_PORT, type RoachSettings, type RoachStep } from './types.js';
import { formatWord, REGISTER_BYTES, wordOf } from './values.js';
import { tapName, type TapStep } from './network.js';

const TIMEOUT_S = 10;
const PROGRAM_TIMEOUT_S = 60;
const POLL_S = 0.1;
/** Keeps every line short, even when each byte needs an escape. */
const CHUNK_BYTES = 32768;
/** Holds every byte that KATCP escapes, and some that UTF-8 would mangle. */
const LINK_PATTERNS = [0x5c20000a, 0x0d091bff, 0xa5c3805a];
const CLOCK_INTERVAL_S = 0.5;

/** ROACH-2's tap asks for one address of its /24 every 10 ms, so it knows them all after 2.6 s. */
const ARP_S = 3;
/** How ROACH-1 says, some time after its `ok`, that a tap could not start. */
const TAP_FAILED = /tgtap exited with/;

export class Roach {
  /** Resolves, and never rejects, when the connection drops or a request times out. */
  readonly lost: Promise<LnbeamError>;

  private constructor(
    private readonly client: KatcpClient,
    private readonly settings: RoachSettings,
    private readonly tapFailures: string[],
  ) {
    this.lost = client.link.lost;
  }

  static async connect(settings: RoachSettings, options: ConnectOptions = {}): Promise<Roach> {
    const { host, port = KATCP_PORT, timeoutS = TIMEOUT_S } = settings;
    const tapFailures: string[] = [];
    function warn(text: string): void {
      const tapDied = TAP_FAILED.test(text);
      if (tapDied) tapFailures[0] = text;
      options.warn?.(`The ROACH logs: ${text}.${tapDied ? ' Its 10 GbE core no longer answers ARP.' : ''}`);
    }
    return new Roach(
      await KatcpClient.connect(host, port, timeoutS, { ...options, warn }),
      settings,
      tapFailures,
    );
  }

  /** The server's name for itself; known once any request has been answered. */
  get version(): string | undefined {
    return this.client.version;
  }

  close(): void {
    this.client.link.close();
  }

  /** Sends any request, and rejects unless it is answered with `ok`. */
  async request(
    name: string,
    args: readonly (string | number | Buffer)[] = [],
    timeoutS = this.timeoutS,
  ): Promise<KatcpReply> {
    const reply = await this.client.request(name, args, timeoutS);
    if (reply.status === 'ok') return reply;
    const shown = [`?${name}`, ...args.filter((argument) => !Buffer.isBuffer(argument))].join(' ');
    const reason = reply.logged ?? [reply.status, ...reply.args].join(' ');
    throw new LnbeamError(`The ROACH refused ${shown}: ${reason}. ${await this.remedy(name, reply)}`);
  }

  async ping(): Promise<void> {
    await this.request('watchdog');
  }

  async isProgrammed(): Promise<boolean> {
    return (await this.client.request('status', [], this.timeoutS)).status === 'ok';
  }

  async listGateware(): Promise<string[]> {
    return (await this.request('listbof')).informs.map(([name]) => `${name}`).sort();
  }

  /** Loads a file that is on the ROACH, or with no file unloads the FPGA. Either ends the stream and the taps. */
  async load(gateware?: string): Promise<void> {
    if (gateware !== undefined) {
      // ?progdev unloads the running design before it looks for the file, so a typing slip would cost the stream.
      const files = await this.listGateware();
      if (!files.includes(gateware)) {
        throw new LnbeamError(
          `The ROACH has no gateware "${gateware}"; it has ${files.join(', ') || 'none'}. ` +
            'Copy the file into its boffiles folder, or name one of those.',
        );
      }
    }
    const timeoutS = this.settings.programTimeoutS ?? PROGRAM_TIMEOUT_S;
    await this.request('progdev', gateware === undefined ? [] : [gateware], timeoutS);
    if (gateware !== undefined && !(await this.eventually(() => this.isProgrammed(), timeoutS))) {
      throw new LnbeamError(
        `The ROACH took ${gateware}, but did not run it. Check that it suits this board.`,
      );
    }
  }

  async listRegisters(): Promise<{ name: string; bytes: number | null }[]> {
    const { informs } = await this.request('listdev', ['size']);
    // ROACH-2 writes sizes as bytes:bits.
    return informs.map(([name, size]) => ({ name: `${name}`, bytes: size ? parseInt(`${size}`) : null }));
  }

  async read(register: string, bytes: number, offset = 0): Promise<Buffer> {
    const chunks: Buffer[] = [];
    for (let done = 0; done < bytes; done += CHUNK_BYTES) {
      const length = Math.min(CHUNK_BYTES, bytes - done);
      const [data] = (await this.request('read', [register, offset + done, length])).args;
      if (data?.length !== length) {
        throw new LnbeamError(
          `The ROACH sent ${data?.length ?? 0} bytes of ${register}, not ${length}. Check the register's size.`,
        );
      }
      chunks.push(data);
    }
    return Buffer.concat(chunks);
  }

  async readWord(register: string, offset = 0): Promise<number> {
    return (await this.read(register, REGISTER_BYTES, offset)).readUInt32BE();
  }

  async writeWord(register: string, word: number, offset = 0, verify = true): Promise<void> {
    const data = Buffer.alloc(REGISTER_BYTES);
    data.writeUInt32BE(word);
    await this.request('write', [register, offset, data]);
    const held = verify ? await this.readWord(register, offset) : word;
    if (held !== word) {
      throw new LnbeamError(
        `${register} reads ${formatWord(held)} after ${formatWord(word)} was written. If the gateware ` +
          'changes this register itself, turn the read-back off (verify = false, or --no-verify).',
      );
    }
  }

  /** The FPGA's clock, timed against this machine's: good to about a percent. */
  async clockHz(): Promise<number> {
    const sample = async (): Promise<[number, number]> => {
      const beforeMs = performance.now();
      return [await this.readWord('sys_clkcounter'), (beforeMs + performance.now()) / 2000];
    };
    const [firstCount, firstS] = await sample();
    await this.client.link.sleep(CLOCK_INTERVAL_S);
    const [lastCount, lastS] = await sample();
    return ((lastCount - firstCount) >>> 0) / (lastS - firstS);
  }

  /**
   * Gives each 10 GbE core its address, and starts the process that answers ARP for it. Then waits for the ARP table,
   * which starts full of broadcast addresses: a stream that began at once would flood the switch.
   */
  async startTaps(steps: readonly TapStep[]): Promise<void> {
    // ROACH-1 answers `invalid` to `?help tap-start`, so this reads the whole list.
    const help = await this.client.request('help', [], this.timeoutS);
    const takesNoName = /\?tap-start register/.test(help.informs.flat().join(' '));
    this.tapFailures.length = 0;
    for (const step of steps) {
      // A locally administered address that ends in the IP address is unique on its network.
      const {
        tap,
        ip,
        port = 60000,
        mac = `02:02:${formatWord(wordOf(ip)).slice(2).match(/../g)!.join(':')}`,
      } = step;
      await this.request('tap-start', [...(takesNoName ? [] : [tapName(step)]), tap, ip, port, mac]);
    }
    await this.client.link.sleep(this.settings.arpS ?? ARP_S);
    await this.ping();
    if (this.tapFailures.length > 0) {
      throw new LnbeamError(
        `The ROACH's tap did not start: ${this.tapFailures[0]}. Check that ${steps.map(({ tap }) => tap).join(' or ')} ` +
          'is a 10 GbE core, and that its address is free.',
      );
    }
  }

  /** Loads the gateware, proves the link through `sys_scratchpad`, and runs the `setup` steps. */
  async bringUp(destination?: StreamDestination): Promise<void> {
    if (this.settings.gateware !== undefined) await this.load(this.settings.gateware);
    for (const pattern of LINK_PATTERNS) await this.writeWord('sys_scratchpad', pattern);
    await this.run(this.settings.setup, destination);
  }

  startStream(destination?: StreamDestination): Promise<void> {
    return this.run(this.settings.start, destination);
  }

  stopStream(destination?: StreamDestination): Promise<void> {
    return this.run(this.settings.stop, destination);
  }

  private async run(steps: readonly RoachStep[] = [], destination?: StreamDestination): Promise<void> {
    const taps: TapStep[] = [];
    for (const [index, step] of steps.entries()) {
      if ('write' in step) {
        await this.writeWord(step.write, wordOf(step.value, destination), step.offset, step.verify);
      } else if ('pulse' in step) {
        for (const word of [0, wordOf(step.value ?? 1, destination), 0]) {
          await this.writeWord(step.pulse, word, 0, false);
        }
      } else if ('expect' in step) {
        const { expect: register, mask = -1, timeoutS = this.timeoutS } = step;
        const wanted = wordOf(step.value, destination);
        let word = 0;
        const matches = async (): Promise<boolean> =>
          (word = ((await this.readWord(register)) & mask) >>> 0) === wanted;
        if (!(await this.eventually(matches, timeoutS))) {
          throw new LnbeamError(
            `${register} is ${formatWord(word)} after ${timeoutS} s, not ${formatWord(wanted)}. ` +
              "Check the ROACH's clock and 10 GbE cable, and the steps before this one.",
          );
        }
      } else if ('tap' in step) {
        // Taps that follow one another share one wait.
        taps.push(step);
        if (!('tap' in (steps[index + 1] ?? {}))) await this.startTaps(taps.splice(0));
      } else if ('waitS' in step) await this.client.link.sleep(step.waitS);
      else await this.request(step.request[0], step.request.slice(1));
    }
  }

  private get timeoutS(): number {
    return this.settings.timeoutS ?? TIMEOUT_S;
  }

  private async eventually(holds: () => Promise<boolean>, timeoutS: number): Promise<boolean> {
    const deadlineMs = performance.now() + timeoutS * 1000;
    while (!(await holds())) {
      if (performance.now() > deadlineMs) return false;
      await this.client.link.sleep(POLL_S);
    }
    return true;
  }

  private async remedy(name: string, reply: KatcpReply): Promise<string> {
    if (name === 'progdev') return 'Check that the file is executable, and was built for this board.';
    if (!['read', 'write', 'listdev', 'tap-start'].includes(name) || reply.status === 'invalid') {
      return '`lnbeam roach request help` lists the requests and their arguments.';
    }
    return (await this.isProgrammed())
      ? '`lnbeam roach registers` lists the names and sizes.'
      : 'No gateware is loaded: name one in the station file, or run `lnbeam roach load`.';
  }
}
