// The services of a transport stream, from its PAT, PMTs and SDT.
import { PACKET_BYTES, ERROR_BIT } from '../types.js';
import { lengthAt, PID, pidAt, type Section, SectionReader, TABLE } from './sections.js';
import { dvbText } from './text.js';

export interface Service {
  /** The service's id, which MPEG calls the program number. */
  id: number;
  /** Null until the SDT has named it. */
  name: string | null;
  provider: string | null;
  /** Null until the SDT or the PMT has shown it. */
  kind: 'tv' | 'radio' | 'data' | null;
  /** Its packets are scrambled, or its tables say that they may be. */
  scrambled: boolean;
}

/** What a service's PMT says. */
interface Program {
  /** Of its elementary streams. */
  streamPids: number[];
  /** Those, its clock's, and its conditional-access messages'. */
  pids: Set<number>;
  conditionalAccess: boolean;
  kind: Service['kind'];
}

/** A real multiplex has under 200. The limit bounds what a made-up one can cost. */
const MAX_SERVICES = 512;
const DESCRIPTOR = { conditionalAccess: 0x09, service: 0x48 };
const FREE_CA_MODE = 0x10;
/** Service types (EN 300 468, table 87), and stream types (ISO/IEC 13818-1, table 2-34). */
const SERVICE_TYPES = { tv: [0x01, 0x11, 0x16, 0x19, 0x1c, 0x1f, 0x20], radio: [0x02, 0x07, 0x0a] };
const STREAM_TYPES = { tv: [0x01, 0x02, 0x10, 0x1b, 0x24, 0x33], radio: [0x03, 0x04, 0x0f, 0x11, 0x81] };

const kindOf = (known: typeof SERVICE_TYPES, types: number[]): Service['kind'] =>
  (['tv', 'radio'] as const).find((kind) => types.some((type) => known[kind].includes(type))) ?? 'data';

/** Splits a list whose items each have a head of `headBytes`. An item that is cut short ends it. */
function items(list: Buffer, headBytes: number, bodyBytes: (item: Buffer) => number): Buffer[] {
  const found: Buffer[] = [];
  while (list.length >= headBytes && list.length >= headBytes + bodyBytes(list)) {
    found.push(list.subarray(0, headBytes + bodyBytes(list)));
    list = list.subarray(found.at(-1)!.length);
  }
  return found;
}

/** The entries of a PMT and of an SDT both have five bytes, which end with the length of their descriptors. */
const entries = (list: Buffer): Buffer[] => items(list, 5, (entry) => lengthAt(entry, 3));
const descriptors = (list: Buffer, tag: number): Buffer[] =>
  items(list, 2, (descriptor) => descriptor[1]).filter(([found]) => found === tag);

function programOf(body: Buffer): Program {
  const end = 4 + lengthAt(body, 2);
  const streams = entries(body.subarray(end));
  const access = [body.subarray(4, end), ...streams.map((stream) => stream.subarray(5))].flatMap((list) =>
    descriptors(list, DESCRIPTOR.conditionalAccess),
  );
  const streamPids = streams.map((stream) => pidAt(stream, 1));
  const pids = new Set([...streamPids, pidAt(body, 0), ...access.map((descriptor) => pidAt(descriptor, 4))]);
  pids.delete(PID.none);
  const kind = kindOf(
    STREAM_TYPES,
    streams.map(([type]) => type),
  );
  return { streamPids, pids, conditionalAccess: access.length > 0, kind };
}

/** The sections of a table's present version. */
class SectionSet {
  private readonly sections = new Map<number, Section>();
  latest?: Section;

  /** Returns whether anything has changed. */
  add(section: Section): boolean {
    const { version, extension, number, body } = section;
    if (version !== this.latest?.version || extension !== this.latest.extension) this.sections.clear();
    this.latest = section;
    if (this.sections.get(number)?.body.equals(body)) return false;
    this.sections.set(number, section);
    return true;
  }

  get bodies(): Buffer[] {
    return [...this.sections.values()].map(({ body }) => body);
  }
}

export class ServiceTable {
  readonly pat = new SectionSet();
  readonly sdt = new SectionSet();
  /** By service id: the PID of its PMT, what that says, and its entry in the SDT. */
  pmtPids = new Map<number, number>();
  readonly programs = new Map<number, Program>();
  descriptions = new Map<number, Buffer>();
  private names = new Map<number, Omit<Service, 'id'>>();
  private readers = new Map([PID.pat, PID.sdt].map((pid) => [pid, this.readerOf(pid)]));
  /** Whether the latest payload of each PID was scrambled. */
  private readonly scrambled = new Uint8Array(PID.none + 1);

  /** Takes whole packets. Those with the transport-error bit are ignored. */
  push(packets: Uint8Array): void {
    for (let at = 0; at < packets.length; at += PACKET_BYTES) {
      if (packets[at + 1] & ERROR_BIT || !(packets[at + 3] & 0x10)) continue;
      const pid = pidAt(packets, at + 1);
      this.scrambled[pid] = packets[at + 3] >> 7;
      this.readers.get(pid)?.push(packets.subarray(at, at + PACKET_BYTES));
    }
  }

  /** In the order of their ids. The PAT says which exist; until it has come, the SDT does. */
  list(): Service[] {
    const ids = [...(this.pat.latest ? this.pmtPids : this.names).keys()].sort((a, b) => a - b);
    return ids.map((id) => {
      const [named, program] = [this.names.get(id), this.programs.get(id)];
      const seenScrambled = program?.streamPids.some((pid) => this.scrambled[pid]);
      return {
        id,
        name: named?.name ?? null,
        provider: named?.provider ?? null,
        kind: named?.kind ?? program?.kind ?? null,
        scrambled: Boolean(seenScrambled || program?.conditionalAccess || named?.scrambled),
      };
    });
  }

  private readerOf(pid: number): SectionReader {
    return new SectionReader((section) => {
      const { table, extension, body } = section;
      if (table === TABLE.pat && pid === PID.pat && this.pat.add(section)) this.readPat();
      if (table === TABLE.sdt && pid === PID.sdt && this.sdt.add(section)) this.readSdt();
      if (table === TABLE.pmt && pid === this.pmtPids.get(extension))
        this.programs.set(extension, programOf(body));
    });
  }

  private readPat(): void {
    const listed = this.pat.bodies.flatMap((body) => items(body, 4, () => 0));
    // Number 0 is the network's table, and no service.
    const services = listed.filter((entry) => entry.readUInt16BE(0) !== 0).slice(0, MAX_SERVICES);
    this.pmtPids = new Map(services.map((entry) => [entry.readUInt16BE(0), pidAt(entry, 2)]));
    for (const id of this.programs.keys()) if (!this.pmtPids.has(id)) this.programs.delete(id);
    const pids = [PID.pat, PID.sdt, ...this.pmtPids.values()];
    this.readers = new Map(pids.map((pid) => [pid, this.readers.get(pid) ?? this.readerOf(pid)]));
  }

  private readSdt(): void {
    const listed = this.sdt.bodies.flatMap((body) => entries(body.subarray(3))).slice(0, MAX_SERVICES);
    this.descriptions = new Map(listed.map((entry) => [entry.readUInt16BE(0), entry]));
    this.names = new Map([...this.descriptions].map(([id, entry]) => [id, namesOf(entry)]));
  }
}

function namesOf(entry: Buffer): Omit<Service, 'id'> {
  const scrambled = (entry[3] & FREE_CA_MODE) !== 0;
  const [descriptor] = descriptors(entry.subarray(5), DESCRIPTOR.service);
  if (!descriptor) return { name: null, provider: null, kind: null, scrambled };
  const texts = items(descriptor.subarray(3), 1, ([length]) => length).map((text) =>
    dvbText(text.subarray(1)),
  );
  return {
    name: texts[1] ?? null,
    provider: texts[0] ?? null,
    kind: kindOf(SERVICE_TYPES, [descriptor[2]]),
    scrambled,
  };
}
