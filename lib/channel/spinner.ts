import type { NativeRing } from '../native/bindings.js';

/** A little more than a sleep and a wake-up cost, so that a spin never wastes much more than it could save. */
const SPIN_MICROSECONDS = 50;
const MOST_SKIPS = 256;

/**
 * Spins for 50 µs and any extra time that a large value needs, and stops spinning when recent spins found no work. On a busy machine the peer may
 * need the core that this spins on, so each failed spin doubles the number of waits that go straight to sleep.
 */
export class Spinner {
  private penalty = 0;
  private skips = 0;

  spin(ring: NativeRing, wants: number, extraTime = 0): boolean {
    if (this.skips > 0) {
      this.skips--;
      return false;
    }
    if (ring.spin(wants, SPIN_MICROSECONDS + extraTime * 1000)) {
      this.penalty >>= 1;
      return true;
    }
    this.skips = this.penalty;
    this.penalty = Math.min(this.penalty * 2 + 1, MOST_SKIPS);
    return false;
  }
}
