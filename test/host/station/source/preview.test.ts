import { expect, test } from 'vitest';
import { parseDatatype } from '../../../../host/capture/datatype.js';
import { memoryStream } from '../../../../host/capture/memory-stream.js';
import { previewed } from '../../../../host/station/source/preview.js';

test('a source that fails in its preview still gives the samples before the failure, and then fails', async () => {
  const source = memoryStream({ datatype: parseDatatype('ri8'), channels: 1 }, [Uint8Array.of(1, 2, 3)]);
  const read = async (into: Uint8Array) => {
    const result = await source.read(into);
    if (result.kind === 'end') throw new Error('The disk failed.');
    return result;
  };
  const seen: number[] = [];
  const stream = previewed({ ...source, read }, async ({ frames }) => void seen.push(frames));
  const into = new Uint8Array(4);
  expect(await stream.read(into)).toEqual({ kind: 'samples', frames: 3 });
  expect([seen, [...into]]).toEqual([[3], [1, 2, 3, 0]]);
  await expect(stream.read(into)).rejects.toThrow('The disk failed.');
});
