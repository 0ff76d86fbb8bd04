// Codes the decoded bits again and compares them with the soft bits.
// In: `count` decoded bytes and their soft X, Y pairs; the first byte only fills the register.
// Out: two integers at `result`: the bits received wrongly, and the bits received.
import { codeX, codeY } from './code';

export function channelErrors(bytes: usize, count: i32, pairs: usize, result: usize): void {
  let recent = <u32>load<u8>(bytes);
  let wrong: u32 = 0, heard: u32 = 0;
  for (let byte: usize = 1; byte < <usize>count; byte++) {
    recent = (recent << 8) | <u32>load<u8>(bytes + byte);
    const coded = (codeX(recent) & 0xff) | ((codeY(recent) & 0xff) << 8);
    const heardPairs = v128.load(pairs + 16 * byte);
    // As in `coded`: X and then Y, each with the newest first.
    const soft = i8x16.shuffle(heardPairs, heardPairs, 14, 12, 10, 8, 6, 4, 2, 0, 15, 13, 11, 9, 7, 5, 3, 1);
    const sent = <u32>i8x16.bitmask(i8x16.ne(soft, i8x16.splat(0)));
    wrong += popcnt((<u32>i8x16.bitmask(soft) ^ coded) & sent);
    heard += popcnt(sent);
  }
  store<u32>(result, wrong);
  store<u32>(result, heard, sizeof<u32>());
}
