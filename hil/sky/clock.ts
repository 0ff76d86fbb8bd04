// The sample clock of a horn that has a radio of its own.
import type { ClockSettings } from './scene.js';

/** A horn's own sample clock, against the scene's. */
export class HornClock {
  /** Samples that the horn has lost so far. */
  dropped = 0;

  constructor(
    private readonly settings: ClockSettings,
    private readonly sampleRateHz: number,
  ) {}

  /** The scene's frame, with its fraction, at which the horn takes the sample that it delivers as `frame`. */
  sceneFrame(frame: number): number {
    const { startS = 0, ppm = 0, driftPpmPerS = 0 } = this.settings;
    const speed = 1 + 1e-6 * ppm;
    const acceleration = (1e-6 * driftPpmPerS) / this.sampleRateHz;
    // After x frames of the scene, the horn has taken speed·x + acceleration·x²/2 samples.
    const taken = frame + this.dropped;
    return (
      startS * this.sampleRateHz + (2 * taken) / (speed + Math.sqrt(speed ** 2 + 2 * acceleration * taken))
    );
  }

  /** For the block from `frame`: how far the scene is ahead at its start, and the scene's frames between its samples. */
  over(frame: number, frames: number): { aheadFrames: number; spacing: number } {
    const first = this.sceneFrame(frame);
    return { aheadFrames: first - frame, spacing: (this.sceneFrame(frame + frames) - first) / frames };
  }
}
