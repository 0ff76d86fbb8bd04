// Whatever flags an error or a warning suggests must read the packets rightly, when added to those that were given.
import { describe, expect, it } from 'vitest';
import { PacketBuilder } from '../../../../../hil/packets/builder.js';
import { captureOf } from '../../../../../hil/packets/pcap-writer.js';
import { fileReader, noise, type Settings, settingsIn, without } from '../support.js';

const readFile = fileReader();
const BASE: Settings = { datatype: 'ri8', channels: 4, pilot: 'none' };

describe.each<Settings>([
  { packetHeader: 'u64be', packetBytes: 1464 },
  { packetHeader: 'u32le', packetBytes: 1000, counterUnit: 'sample' },
  { packetHeader: 'guppi', packetBytes: 1200 },
  { packetHeader: 'u64le', packetBytes: 1024, packetHeaderBytes: 32 },
  { packetHeaderBytes: 28, packetBytes: 1024, counterOffset: 20, counterBytes: 8, counterUnit: 'sample' },
  {
    packetHeaderBytes: 12,
    packetTrailerBytes: 4,
    packetBytes: 2048,
    counterOffset: 8,
    counterBytes: 4,
    counterOrder: 'le',
    counterUnit: 777,
  },
  { packetHeader: '16', packetBytes: 1024 },
  { packetHeader: 'none', packetBytes: 1400 },
  { packetHeader: 'spead', packetBytes: 1400 },
  { packetHeader: 'difi', packetBytes: 1440 },
])('packets of %j', (actual) => {
  const builder = new PacketBuilder(actual);
  const samples = noise(40 * actual.packetBytes!);
  const lost = builder.layout.counter ? [4, 30] : [];
  const file = captureOf(builder.split(samples, 250).filter((_, n) => !lost.includes(n)));

  it.each<Settings>([
    {},
    { packetHeader: 'u32be' },
    { packetHeader: 'spead' },
    { packetHeaderBytes: 40, packetBytes: 512, counterOffset: 2, counterBytes: 2, counterUnit: 'byte' },
    { ports: [5] },
  ])('are read with the flags that are suggested after %j', async (wrong) => {
    let settings = { ...BASE, ...wrong };
    let result = await readFile(file, settings).catch((error: Error) => error);
    // A wrong port or layout may hide a wrong counter, so it may take two tries.
    for (
      let tries = (wrong.ports ?? wrong.counterUnit) ? 2 : 1;
      tries > 0 && result instanceof Error;
      tries--
    ) {
      settings = { ...settings, ...settingsIn(result.message.split('Try')[1]) };
      result = await readFile(file, settings).catch((error: Error) => error);
    }
    if (result instanceof Error) throw result;
    expect(
      [result.bytes.equals(without(samples, actual.packetBytes!, lost)), result.breaks],
      JSON.stringify(settings),
    ).toEqual([true, []]);
    const again = await readFile(file, { ...settings, ...settingsIn(result.warnings.join()) });
    expect([again.bytes.equals(result.bytes), again.warnings]).toEqual([true, []]);
  });
});
