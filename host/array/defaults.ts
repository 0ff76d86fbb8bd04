export const MAX_CHANNELS = 64;

/** The thesis's station, which stands in for whatever no flag, station file or metadata says. */
export const DEFAULTS = {
  datatype: 'ri8',
  channels: 4,
  sampleRateHz: 200e6,
  frequencyHz: 11_750e6,
  spacingM: 0.1,
  pilotSearchHz: 5e6,
} as const;
