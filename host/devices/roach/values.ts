import { isIPv4 } from 'node:net';
import { UsageError } from '../../base/errors.js';
import type { StreamDestination, RegisterValue } from './types.js';

export const REGISTER_BYTES = 4;
export const MAX_TAP_NAME = 8;
export const MAC_ADDRESS = /^[\da-f]{2}(:[\da-f]{2}){5}$/i;

const MAX_PORT = 65535;

/** Reads `HOST`, `HOST:PORT` or `[IPV6]:PORT`. */
export function parseRoachAddress(text: string, what: string): { host: string; port?: number } {
  const match = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d+))?$/i.exec(text.trim());
  const port = Number(match?.[3] ?? 1);
  if (!match || port < 1 || port > MAX_PORT) {
    throw new UsageError(`${what} must be HOST or HOST:PORT, such as roach:7147, not "${text}".`);
  }
  return { host: match[1] ?? match[2], ...(match[3] && { port }) };
}

export const formatWord = (word: number): string => `0x${word.toString(16).padStart(8, '0')}`;

/** The unsigned word that a value stands for. Negative numbers are two's complement. */
export function wordOf(value: RegisterValue, destination?: StreamDestination): number {
  if (value === '$address' || value === '$port') {
    const filled = value === '$port' ? destination?.port : destination?.address;
    if (!filled || filled === '0.0.0.0') {
      throw new UsageError(
        `${value} stands for where the station listens, which has no fixed ${value.slice(1)} here. ` +
          'Give the station the address and port of its 10 GbE interface, or write the value out.',
      );
    }
    return wordOf(filled);
  }
  if (typeof value === 'string' && isIPv4(value))
    return Buffer.from(value.split('.').map(Number)).readUInt32BE();
  const word = /^(-?\d+|0x[\da-f]+|0b[01]+)$/i.test(`${value}`) ? Number(value) : NaN;
  if (!(word >= -(2 ** 31) && word < 2 ** 32)) {
    throw new UsageError(
      `A register takes a 32-bit whole number (such as 5 or 0x1f), an IPv4 address, $address or $port, not "${value}".`,
    );
  }
  return word >>> 0;
}
