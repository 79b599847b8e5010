// The server's clock, from repeated round trips. The fastest is trusted, as it was queued least.

const TRIPS_KEPT = 30;
const TRIPS_NEEDED = 5;

export const localS = () => performance.now() / 1000;

export class ServerClock {
  #trips = [];

  get isKnown() {
    return this.#trips.length >= TRIPS_NEEDED;
  }

  /** Added to `performance.now()`, in seconds, this gives the server's time. */
  get offsetS() {
    return this.#trips.reduce((best, trip) => (trip.tookS < best.tookS ? trip : best)).offsetS;
  }

  ping() {
    return { type: "ping", sent_s: localS() };
  }

  add({ sent_s: sentS, server_s: serverS }) {
    const tookS = localS() - sentS;
    const trip = { tookS, offsetS: serverS - sentS - tookS / 2 };
    // Trips that cannot both be right mean that a clock jumped, as it does when a laptop sleeps.
    const agrees = (old) => Math.abs(old.offsetS - trip.offsetS) <= (old.tookS + tookS) / 2 + 0.02;
    this.#trips = [...this.#trips.filter(agrees).slice(1 - TRIPS_KEPT), trip];
  }
}
