// The client of rtl_tcp, the server in osmocom's rtl-sdr. It greets with 12 bytes, and then sends cu8 samples with
// no framing. A command is one byte and a big-endian 32-bit number, and gets no reply.
import { LnbeamError, type Warn } from '../../base/errors.js';
import { parseServerAddress } from '../address.js';
import type { LiveStream } from '../stream.js';
import { type Radio, type RadioChannel, RadioGroup } from './group.js';
import { type Conversation, Redialler } from './redialler.js';
import { type RadioSettings, RTL_TCP_PORT, rtlTcpFormat, tunerHzOf } from './settings.js';

const MAGIC = 'RTL0';
/** The magic, the tuner's type and its number of gains. */
const GREETING_BYTES = 12;
/** librtlsdr knows 7 tuners with up to 29 gains. Other radios' servers add a few. */
const MAX_GREETING_NUMBER = 2 ** 16;
const COMMAND = { frequency: 1, sampleRate: 2, manualGain: 3, gain: 4, digitalAgc: 8, biasTee: 14 };
/** rtl_tcp itself hangs up when its dongle has been silent this long. */
const SILENCE_S = 5;
/** Samples that were held up for longer than this would be out of the aligner's reach, so they are not waited for. */
const MAX_BACKLOG_S = 1.5;
/** No radio is ahead of real time by this much, so a server that is can be made to wait and loses nothing. */
const AHEAD = { factor: 1.01, marginS: 0.5 };

/** The commands that set a dongle up. The rate goes first, since changing it retunes the tuner. */
export function setupCommands(settings: RadioSettings, rateHz: number): Buffer {
  const { tunerGainDb: gainDb, biasTee } = settings;
  const manual = typeof gainDb === 'number';
  const commands: [number, number | undefined][] = [
    [COMMAND.sampleRate, rateHz],
    [COMMAND.frequency, tunerHzOf(settings)],
    [COMMAND.manualGain, gainDb === undefined ? undefined : Number(manual)],
    [COMMAND.gain, manual ? Math.round(10 * gainDb) : undefined],
    [COMMAND.digitalAgc, manual ? 0 : undefined],
    [COMMAND.biasTee, biasTee === undefined ? undefined : Number(biasTee)],
  ];
  return Buffer.concat(
    commands.flatMap(([code, value]) => {
      if (value === undefined) return [];
      const command = Buffer.alloc(5, code);
      command.writeUInt32BE(value >>> 0, 1);
      return [command];
    }),
  );
}

class RtlTcpRadio implements Radio, Conversation {
  private readonly link: Redialler;
  private greeting = Buffer.alloc(0);
  /** When this connection was made, and the channel's frames by then. */
  private start = { atMs: 0, frames: 0 };
  /** Set once the server has been seen to run faster than real time. */
  private faster = false;
  private reportedAway = false;

  constructor(
    private readonly group: RadioGroup,
    private readonly channel: RadioChannel,
    private readonly index: number,
    private readonly settings: RadioSettings,
  ) {
    this.link = new Redialler(parseServerAddress(this.name, RTL_TCP_PORT), SILENCE_S, settings, this);
  }

  private get name(): string {
    return this.group.names[this.index];
  }

  connected(): void {
    this.greeting = Buffer.alloc(0);
    this.start = { atMs: performance.now(), frames: this.channel.frames };
  }

  received(bytes: Buffer): void {
    const { group, channel, link } = this;
    const samples = this.greeting.length < GREETING_BYTES ? this.greet(bytes) : bytes;
    if (samples.length === 0) return;
    if (!channel.disconnected && channel.silentFrames > MAX_BACKLOG_S * group.rateHz)
      return link.hangUp('its samples were held up');
    if (this.reportedAway) group.warn(`channel ${this.index}: ${this.name} is sending again.`);
    this.reportedAway = false;
    link.succeed();
    if (samples.length > channel.queue.roomBytes) group.overflow();
    group.receive(channel, samples);
    if (channel.held) this.holdIfAhead();
  }

  dropped(): void {
    this.group.disconnect(this.channel);
  }

  tick(held: boolean): void {
    const { group, channel, link } = this;
    if (held) this.holdIfAhead();
    link.tick();
    // A radio that comes straight back, or that stops with all the rest, needs no word of its own.
    if (this.reportedAway || !channel.disconnected || channel.silentFrames < group.rateHz / 2) return;
    this.reportedAway = true;
    group.warn(
      `channel ${this.index}: no samples from ${this.name}, as ${link.cause}. It is being tried again.`,
    );
  }

  resume(): void {
    this.link.hold(false);
  }

  close(): void {
    this.link.close();
  }

  silenceError(): LnbeamError {
    return new LnbeamError(
      `Cannot read ${this.name}: ${this.link.cause}. Check that rtl_tcp is running with that -a and -p, and has no other client.`,
    );
  }

  private holdIfAhead(): void {
    const passedS = (performance.now() - this.start.atMs) / 1000;
    const sentS = (this.channel.frames - this.start.frames) / this.group.rateHz;
    this.faster ||= sentS > AHEAD.factor * passedS + AHEAD.marginS;
    this.link.hold(this.faster);
  }

  /** Takes what belongs to the greeting, and returns the samples after it. */
  private greet(bytes: Buffer): Buffer {
    const wanted = GREETING_BYTES - this.greeting.length;
    const greeting = (this.greeting = Buffer.concat([this.greeting, bytes.subarray(0, wanted)]));
    const whole = greeting.length === GREETING_BYTES;
    const foreign = !MAGIC.startsWith(greeting.toString('latin1', 0, MAGIC.length));
    if (
      foreign ||
      (whole && Math.max(greeting.readUInt32BE(4), greeting.readUInt32BE(8)) > MAX_GREETING_NUMBER)
    ) {
      const what = foreign
        ? `it does not greet with "${MAGIC}"`
        : 'its greeting gives an impossible tuner or number of gains';
      this.link.hangUp(what);
      this.group.refuse(
        new LnbeamError(`${this.name} is not an rtl_tcp server: ${what}. Check the host and the port.`),
      );
      return bytes.subarray(0, 0);
    }
    if (whole) this.link.send(setupCommands(this.settings, this.group.rateHz));
    return bytes.subarray(wanted);
  }
}

/** Each server is one channel. It resolves at once; the connections are made, and made again, in the background. */
export function openRtlTcp(names: readonly string[], settings: RadioSettings, warn: Warn): LiveStream {
  const format = rtlTcpFormat(names, settings);
  const description = names.length === 1 ? 'rtl_tcp stream' : `${names.length} rtl_tcp streams`;
  settings.onListening?.(`Now listening to ${names.join(' ')}`);
  return new RadioGroup(
    names,
    format,
    description,
    settings,
    warn,
    (...args) => new RtlTcpRadio(...args, settings),
  );
}
