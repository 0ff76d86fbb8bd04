// The mother code, 171 and 133 in octal. Registers here shift left, with the newest bit lowest. Each function codes
// every bit of a register at once: its lowest bit is the newest output, and those above are the earlier ones.

@inline export function codeX(register: u32): u32 {
  return register ^ (register >> 1) ^ (register >> 2) ^ (register >> 3) ^ (register >> 6);
}

@inline export function codeY(register: u32): u32 {
  return register ^ (register >> 2) ^ (register >> 3) ^ (register >> 5) ^ (register >> 6);
}
