// The shape of a check, and of what it finds.
import { unique } from '../base/collections';
import { firstFew } from '../base/text';
import { USUAL_IDLE } from '../cleanup/policy';
import { ipckitLine } from '../host/ipc-folders';
import type { Process } from '../processes/process-table';
import { named } from '../verdict/state';
import type { Look } from './look';

export const SEVERITIES = ['error', 'warning', 'note'] as const;

/**
 * Milliseconds for which a state that a healthy program can also be in has to last, before its note
 * becomes a warning. It is as long as an object has to be idle to count as a leak.
 */
export const LASTING = USUAL_IDLE;

export interface Problem {
  severity: (typeof SEVERITIES)[number];
  refs?: string[];
  pids?: number[];
  message: string;
  /** A command that the caller can paste. One that destroys anything is given as a dry run. */
  fix?: string | undefined;
  /**
   * For a state that a busy program can be in for a moment. A fingerprint changes when there is
   * progress, and the problem counts only if one of them is the same at a second look.
   */
  fingerprints?: string[] | undefined;
  /** What it adds to the report's last line, which lists what could not be checked. */
  unchecked?: string;
}

export interface Check {
  name: string;
  help: string;
  find(look: Look): Problem[];
}

export const gravestFirst = (a: Problem, b: Problem) =>
  SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity);

/** A command line for the first few of `refs`. */
export const lineAbout = (command: string, refs: string[]) =>
  ipckitLine([command, ...refs.slice(0, 10)].join(' '));

export const pidsOf = (holders: { process: Process }[]) =>
  unique(holders.map(({ process }) => process.pid));
export const namesOf = (holders: { process: Process }[]) =>
  firstFew(unique(holders.map(({ process }) => named(process))), 3);
