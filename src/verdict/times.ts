// Comparing the times of objects with those of processes. All are seconds since 1970.

/** System V times are whole seconds, so two calls in a row can seem this far apart. */
export const MOMENT_SECONDS = 2;
/** /proc cuts the start of a process to hundredths of a second. */
export const START_ERROR = 0.01;
/** A System V time is cut to a whole second, and the start of a process to a hundredth. */
export const SYSV_TIME_ERROR = 1.05;
/** A file's times lag by a tick of the kernel, and the start of a process by a hundredth. */
export const FILE_TIME_ERROR = 0.03;

/** Whether a process that `started` then was there at `time`, on a machine that booted at `boot`. */
export function existedAt(started: number, time: number, boot: number, error = SYSV_TIME_ERROR) {
  // A time before boot means that the clock was set since, and the two cannot be compared.
  return started <= time + error || time + SYSV_TIME_ERROR < boot;
}
