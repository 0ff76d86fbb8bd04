import { setPriority } from 'node:os';

/** A receiver gets nine times the share of a core that other threads do. The rig's sender gets one and a half, and so gives way to it. */
const NICENESS = { receiver: -10, sender: -2 };

/** Favours the calling thread, for one that must keep time with a stream of packets. */
export function raisePriority(role: keyof typeof NICENESS): void {
  try {
    // On Linux this moves only the calling thread.
    if (process.platform === 'linux') setPriority(NICENESS[role]);
  } catch {
    // It takes a privilege, and without it the socket's buffer has a little more to do.
  }
}
