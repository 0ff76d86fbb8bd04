// How to reach a ROACH, and its start-up sequence as data. Register names belong to the user's gateware.

export const KATCP_PORT = 7147;

/**
 * A 32-bit value: a number, an IPv4 address such as `10.0.0.1`, or `$address` or `$port` for where the station
 * listens.
 */
export type RegisterValue = number | string;

export type RoachStep =
  /** Writes a register and reads it back, unless `verify` is false. `offset` is in bytes. */
  | { write: string; value: RegisterValue; offset?: number; verify?: boolean }
  /** Writes 0, `value` (1 by default), then 0: an edge for a reset or an arm. */
  | { pulse: string; value?: RegisterValue }
  /** Waits up to `timeoutS` (the request timeout by default) until the register's `mask` bits equal `value`. */
  | { expect: string; value: RegisterValue; mask?: number; timeoutS?: number }
  /** Sets up the 10 GbE core `tap` with its own address. `device` names the tap; after the core by default. */
  | { tap: string; ip: string; port?: number; mac?: string; device?: string }
  | { waitS: number }
  /** Any other KATCP request: its name, then its arguments. It must answer `ok`. */
  | { request: string[] };

export interface RoachSettings {
  host: string;
  /** 7147 by default. */
  port?: number;
  /** How long a request may take; 10 by default. */
  timeoutS?: number;
  /** How long loading gateware may take; 60 by default. */
  programTimeoutS?: number;
  /** How long the ARP table takes to fill after a tap starts; 3 by default. */
  arpS?: number;
  /** The .bof file to load. When absent, the FPGA must be programmed already. */
  gateware?: string;
  /** Run once after the gateware is loaded. */
  setup?: RoachStep[];
  /** Starts the stream. */
  start?: RoachStep[];
  /** Stops the stream. */
  stop?: RoachStep[];
}

/** Where the station listens, for `$address` and `$port`. */
export interface StreamDestination {
  address: string;
  port: number;
}
