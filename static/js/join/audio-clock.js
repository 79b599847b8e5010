// Whether a browser can tell when a tone leaves the speaker.

// No output is this slow, so by now its clock must have started.
const STARTED_BY_S = 1.5;

/**
 * Safari before 2024 divides the output's time by the sample rate. Every tone would then seem to
 * be overdue, and be skipped.
 *
 * @param {{ currentTime: number, getOutputTimestamp?: () => { contextTime?: number } }} context
 */
export function hasBrokenClock(context) {
  if (!context.getOutputTimestamp) return true;
  const { contextTime = 0 } = context.getOutputTimestamp();
  return (
    context.currentTime > STARTED_BY_S &&
    contextTime > 0 &&
    contextTime < context.currentTime / 1000
  );
}
