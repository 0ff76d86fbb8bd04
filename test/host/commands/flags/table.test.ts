import { Command } from 'commander';
import { expect, it } from 'vitest';
import { PACKET_SETTINGS } from '../../../../host/capture/options.js';
import { addFlags, settingsFrom } from '../../../../host/commands/flags/table.js';

it('adds up the uses of a flag that lists streams, and takes the last of any other', () => {
  const line = '--port 1 --port 2,3 --stream-id 7,3 --stream-id 5 --streams 2 --streams 3';
  const command = addFlags(new Command(), PACKET_SETTINGS).parse(line.split(' '), { from: 'user' });
  expect(settingsFrom(PACKET_SETTINGS, command.opts())).toEqual({
    ports: [1, 2, 3],
    streamIds: [7, 3, 5],
    streams: 3,
  });
});
